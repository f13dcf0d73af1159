// The variable flash: a firmware volume that holds edk2's variable store (Guid/VariableFormat.h).
import {ImageError} from './image-error.ts';
import {roundUp} from './size.ts';
import {bytes, guid, struct, text, u8, u16, u32, u64} from './struct.ts';

export interface Variable {
  name: string;
  vendorGuid: string;
  attributes: number;
  data: Buffer;
}

// PI 1.8 vol. 3, 3.2.1.
export const VolumeHeader = struct({
  ZeroVector: bytes(16),
  FileSystemGuid: guid,
  FvLength: u64,
  Signature: text(4),
  Attributes: u32,
  HeaderLength: u16,
});
export const StoreHeader = struct({Signature: guid, Size: u32, Format: u8, State: u8, Reserved: bytes(6)});
const start = {StartId: u16, State: u8, Reserved: u8, Attributes: u32};
const end = {NameSize: u32, DataSize: u32, VendorGuid: guid};
const PlainHeader = struct({...start, ...end});
const AuthenticatedHeader = struct({
  ...start,
  MonotonicCount: bytes(8),
  TimeStamp: bytes(16),
  PubKeyIndex: u32,
  ...end,
});

export const EFI_SYSTEM_NV_DATA_FV_GUID = 'fff12b8d-7696-4c8b-a985-2747075b4f50';
export const EFI_AUTHENTICATED_VARIABLE_GUID = 'aaf32c78-947b-439a-a180-2e144ec37792';
const headers = new Map([
  ['ddcf3616-3275-4164-98b6-fe85707ffe7d', PlainHeader],
  [EFI_AUTHENTICATED_VARIABLE_GUID, AuthenticatedHeader],
]);
export const [VARIABLE_STORE_FORMATTED, VARIABLE_STORE_HEALTHY] = [0x5a, 0xfe];
const VARIABLE_DATA = 0x55aa;
// Flash can only clear bits, so each step in a variable's life clears another.
const [VAR_ADDED, VAR_IN_DELETED_TRANSITION] = [0x3f, 0xfe];
const [ERASED, ERASED_WORD] = [0xff, 0xffff_ffff];
const HEADER_ALIGNMENT = 4;

/** The length of the variable volume that starts a flash image, if one does. */
export function variableVolumeLength(flash: Buffer): number | undefined {
  if (flash.length < VolumeHeader.size) return undefined;
  const {FileSystemGuid, Signature, FvLength} = VolumeHeader.read(flash, 0);
  return FileSystemGuid === EFI_SYSTEM_NV_DATA_FV_GUID && Signature === '_FVH' ? FvLength : undefined;
}

interface Entry {
  variable: Variable;
  state: number;
  offset: number;
  /** The entry as it lies in the flash, header and all. */
  bytes: Buffer;
}

interface Store {
  Header: typeof PlainHeader;
  /** Offsets: of the first entry, and of the end of the store. */
  first: number;
  end: number;
  /** Those that the firmware would find. */
  live: Entry[];
}

const at = (offset: number): string => `offset 0x${offset.toString(16)}`;
const damaged = (fault: string): ImageError => new ImageError(`The variable store is damaged: ${fault}.`);
const keyOf = ({vendorGuid, name}: Variable): string => `${vendorGuid}:${name}`;

/** Of a volume's header. It is zero if the checksum is right. */
export function sumOfWords(header: Buffer): number {
  let sum = 0;
  for (let offset = 0; offset + 2 <= header.length; offset += 2) sum += header.readUInt16LE(offset);
  return sum % 0x1_0000;
}

function openStore(flash: Buffer): Store {
  const volumeLength = variableVolumeLength(flash);
  if (volumeLength === undefined) {
    throw new ImageError(
      `This is no variable store: its ${flash.length} bytes have no variable volume's header at offset 0.`,
    );
  }
  if (volumeLength > flash.length)
    throw new ImageError(`The variable store is cut short: it has ${flash.length} of ${volumeLength} bytes.`);
  const storeAt = VolumeHeader.read(flash, 0).HeaderLength;
  // OVMF would erase the whole flash.
  if (storeAt > volumeLength || sumOfWords(flash.subarray(0, storeAt)) !== 0)
    throw damaged(`the volume's header at ${at(0)} has a wrong checksum`);
  const store = storeAt + StoreHeader.size <= volumeLength ? StoreHeader.read(flash, storeAt) : undefined;
  const Header = headers.get(store?.Signature ?? '');
  if (
    Header === undefined ||
    store?.Format !== VARIABLE_STORE_FORMATTED ||
    store.State !== VARIABLE_STORE_HEALTHY
  ) {
    throw damaged(`there is no healthy store header at ${at(storeAt)}`);
  }
  const end = storeAt + store.Size;
  if (end > volumeLength || store.Size < StoreHeader.size) {
    throw damaged(`its header at ${at(storeAt)} claims ${store.Size} bytes of a ${volumeLength}-byte volume`);
  }

  const first = roundUp(storeAt + StoreHeader.size, HEADER_ALIGNMENT);
  const entries: Entry[] = [];
  let next = first;
  while (next + Header.size <= end) {
    const {StartId, State, Attributes, NameSize, DataSize, VendorGuid} = Header.read(flash, next);
    if (StartId !== VARIABLE_DATA) break;
    // The firmware steps over a header that the power cut short as if it had no name and no data.
    const isTorn = State === ERASED || [Attributes, NameSize, DataSize].includes(ERASED_WORD);
    const [nameAt, size] = [next + Header.size, Header.size + (isTorn ? 0 : NameSize + DataSize)];
    if (next + size > end) {
      throw damaged(`the variable at ${at(next)} claims ${size} bytes, and only ${end - next} are left`);
    }
    if (!isTorn) {
      const name = flash.toString('utf16le', nameAt, nameAt + NameSize).replace(/\0$/, '');
      const variable = {
        name,
        vendorGuid: VendorGuid,
        attributes: Attributes,
        data: flash.subarray(nameAt + NameSize, next + size),
      };
      entries.push({variable, state: State, offset: next, bytes: flash.subarray(next, next + size)});
    }
    next = roundUp(next + size, HEADER_ALIGNMENT);
  }
  // A power cut leaves nothing whole behind the entry that it tore. The firmware would silently drop such variables.
  for (let lost = next + HEADER_ALIGNMENT; lost + Header.size <= end; lost += HEADER_ALIGNMENT) {
    if (flash.readUInt16LE(lost) === VARIABLE_DATA && Header.read(flash, lost).State === VAR_ADDED) {
      throw damaged(`its list breaks off at ${at(next)}, before the variable at ${at(lost)}`);
    }
  }
  return {Header, first, end, live: liveAmong(entries)};
}

/** As FindVariableEx(): the copy that is added, or else the last that was being replaced when the power went. */
function liveAmong(entries: readonly Entry[]): Entry[] {
  const chosen = new Map<string, Entry>();
  for (const entry of entries) {
    const isCandidate = entry.state === VAR_ADDED || entry.state === (VAR_ADDED & VAR_IN_DELETED_TRANSITION);
    const rival = chosen.get(keyOf(entry.variable));
    // GetNextVariableName() would go round in a circle, and the boot would hang.
    if (entry.state === VAR_ADDED && rival?.state === VAR_ADDED) {
      throw damaged(`the variable at ${at(rival.offset)} is there again at ${at(entry.offset)}`);
    }
    if (isCandidate && rival?.state !== VAR_ADDED) chosen.set(keyOf(entry.variable), entry);
  }
  return entries.filter(entry => chosen.get(keyOf(entry.variable)) === entry);
}

/** The variables that the firmware would find, in its order. */
export function readVariables(flash: Buffer): Variable[] {
  return openStore(flash).live.map(({variable}) => variable);
}

/** Whether entries, live or dead, reach into the store's last quarter, so that the firmware will soon reclaim it. */
export function isNearlyFull(flash: Buffer): boolean {
  const {first, end} = openStore(flash);
  return flash.subarray(end - Math.floor((end - first) / 4), end).some(byte => byte !== ERASED);
}

/** The store's entries with these variables set, and the bytes that they need. */
function entriesWith(
  {Header, live}: Store,
  variables: readonly Variable[],
): {entries: Buffer[]; needed: number} {
  const changes = new Map(variables.map(variable => [keyOf(variable), variable]));
  const kept = live.filter(({variable}) => !changes.has(keyOf(variable))).map(entry => entry.bytes);
  const added = [...changes.values()]
    .filter(({data}) => data.length > 0)
    .map(({name, vendorGuid, attributes, data}) => {
      const nameBytes = Buffer.from(`${name}\0`, 'utf16le');
      const header = {
        StartId: VARIABLE_DATA,
        Attributes: attributes,
        NameSize: nameBytes.length,
        DataSize: data.length,
        VendorGuid: vendorGuid,
      };
      return Header.encode(header, nameBytes, data);
    });
  const entries = [...kept, ...added];
  const needed = entries.reduce((sum, {length}) => sum + roundUp(length, HEADER_ALIGNMENT), 0);
  return {entries, needed};
}

/** Whether these variables can be set. Dead entries count as room, since the firmware reclaims them. */
export function hasRoomFor(flash: Buffer, variables: readonly Variable[]): boolean {
  const store = openStore(flash);
  return entriesWith(store, variables).needed <= store.end - store.first;
}

/** A copy of the flash with these variables set, and its dead entries gone. Empty data deletes. */
export function withVariables(flash: Buffer, variables: readonly Variable[]): Buffer {
  const store = openStore(flash);
  const {Header, first, end} = store;
  const {entries, needed} = entriesWith(store, variables);
  if (needed > end - first) {
    throw new ImageError(
      `The variable store is full: the variables need ${needed} bytes, and it has room for ${end - first}.`,
    );
  }
  const copy = Buffer.from(flash).fill(ERASED, first, end);
  let next = first;
  for (const entry of entries) {
    entry.copy(copy, next);
    Header.write(copy, next, {State: VAR_ADDED});
    next = roundUp(next + entry.length, HEADER_ALIGNMENT);
  }
  return copy;
}
