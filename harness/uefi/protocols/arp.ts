// UEFI 2.10, 29.1.
import {InputError} from '../../base/errors.ts';
import {addressBytes, addressText, isAddressText} from '../../net/packets/any-address.ts';
import type {Guest} from '../abi/guest.ts';
import {type Pointer, pointerWith} from '../abi/pointers.ts';
import {type At, converted, type OutOf, wrongValue} from '../abi/type.ts';
import {
  BOOLEAN,
  bytes,
  EVENT,
  method,
  optional,
  out,
  outBuffer,
  POINTER,
  pointer,
  protocol,
  struct,
  UINT8,
  UINT16,
  UINT32,
} from '../efi.ts';
import {deriving} from './deriving.ts';

// As large as EFI_MAC_ADDRESS, so that the driver never reads past an address that is too short.
const room = 32;

/** `VOID *`. Only the driver knows its length, so a function in TypeScript gets it as `{address}`. */
const ADDRESS: Pointer<At, string> = pointerWith(
  async (_, address) => ({address}),
  (block, at, text: string) => {
    if (!isAddressText(text)) throw wrongValue('an address such as 192.0.2.1 or 52:54:00:12:34:56', text);
    block.appendBytes(at, addressBytes(text, room));
  },
);

const HW_ADDRESS = converted(
  bytes(room),
  address => addressText(address.subarray(0, 6)),
  (text: string) => addressBytes(text),
);

const ConfigData = struct({
  swAddressType: UINT16,
  swAddressLength: UINT8,
  stationAddress: ADDRESS,
  entryTimeOut: UINT32,
  retryCount: UINT32,
  retryTimeOut: UINT32,
});

const FindData = struct({
  size: UINT32,
  denyFlag: BOOLEAN,
  staticFlag: BOOLEAN,
  hwAddressType: UINT16,
  swAddressType: UINT16,
  hwAddressLength: UINT8,
  swAddressLength: UINT8,
});

export type FoundEntry = OutOf<typeof FindData> & {swAddress: string; hwAddress: string};

/** Each entry is followed by its two addresses, and by padding up to `entryLength`. */
async function readEntries(
  pointerBytes: Buffer,
  guest: Guest,
  outputs: Record<string, unknown>,
): Promise<FoundEntry[]> {
  const address = pointerBytes.length < POINTER.size ? 0 : await POINTER.read(pointerBytes, 0, guest);
  if (address === 0) return [];
  const length = Number(outputs.entryLength ?? 0);
  const all = await guest.read(address, length * Number(outputs.entryCount ?? 0));
  await guest.free(address);
  const entries: FoundEntry[] = [];
  for (let offset = 0; offset + FindData.size <= all.length; offset += length) {
    const entry = await FindData.read(all, offset, guest);
    const addresses = all.subarray(offset + FindData.size, offset + length);
    entries.push({
      ...entry,
      swAddress: addressText(addresses.subarray(0, entry.swAddressLength)),
      hwAddress: addressText(addresses.subarray(entry.swAddressLength).subarray(0, entry.hwAddressLength)),
    });
  }
  return entries;
}

const search = {bySwAddress: optional(BOOLEAN, true), addressBuffer: optional(ADDRESS)};
const session = {targetSwAddress: optional(ADDRESS), resolvedEvent: optional(EVENT)};

export const Arp = protocol({
  name: 'Arp',
  guid: 'f4b427bb-ba21-4f16-bc4e-43e416ab619c',
  members: {
    configure: deriving(method({configData: pointer(ConfigData)}), ({configData}) => {
      if (typeof configData !== 'object' || configData === null || 'address' in configData) return {};
      return {configData: {swAddressType: 0x0800, swAddressLength: 4, ...configData}};
    }),
    add: method({
      denyFlag: optional(BOOLEAN),
      targetSwAddress: optional(ADDRESS),
      targetHwAddress: optional(ADDRESS),
      timeoutValue: optional(UINT32),
      overwrite: optional(BOOLEAN),
    }),
    find: method({
      ...search,
      entryLength: out(UINT32),
      entryCount: out(UINT32),
      entries: {...outBuffer('entryLength', readEntries), bytesIn: (): number => POINTER.size},
      refresh: optional(BOOLEAN),
    }),
    delete: method(search),
    flush: method({}),
    request: deriving(method({...session, targetHwAddress: out(HW_ADDRESS)}), given => {
      if (!given.resolvedEvent || given.targetHwAddress !== undefined) return {};
      throw new InputError(
        'the driver writes targetHwAddress after the call has ended; with an event, pass uefi.memory.allocate(32) for it',
      );
    }),
    cancel: method(session),
  },
});
