// Sends commands to a software UNDI, as edk2's SnpDxe does: UEFI 2.10, E.2.
import {z} from 'zod';
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import {keys, validate} from '../../input/validate.ts';
import type {InOf, OutOf, Type} from '../abi/type.ts';
import {struct, UINT16} from '../efi.ts';
import type {Uefi} from '../uefi.ts';
import {NetworkInterfaceIdentifier31} from './network-interface-identifier.ts';
import {
  cdbFields,
  commands,
  completions,
  HW_UNDI,
  SoftwareUndi,
  type STAT_CODE,
  SW_VIRT_ADDR,
} from './undi-commands.ts';

interface Layout extends Record<'opFlags' | 'statFlags' | 'cpb' | 'db', Type<unknown, never>> {
  opCode: number;
  isCpbOptional?: boolean;
}

type Command<L extends Layout> = (input?: {
  opFlags?: InOf<L['opFlags']>;
  cpb?: InOf<L['cpb']>;
  ifNum?: number;
}) => Promise<{
  statCode: OutOf<typeof STAT_CODE>;
  completion: (typeof completions)[number];
  statFlags: OutOf<L['statFlags']>;
  db: OutOf<L['db']>;
}>;

export type Undi = {[Name in keyof typeof commands]: Command<(typeof commands)[Name]>} & {
  /** The `!PXE` structure. */
  readonly header: OutOf<typeof SoftwareUndi>;
};

const inputSchema = keys({
  opFlags: z.unknown().optional(),
  cpb: z.unknown().optional(),
  ifNum: z.int().optional(),
});
const completionShift = 14;

/** The UNDI that a handle's NetworkInterfaceIdentifier31 names. */
export async function openUndi(uefi: Uefi, handle: number): Promise<Undi> {
  const {memory} = uefi;
  const identifier = await uefi.on(handle, NetworkInterfaceIdentifier31);
  if (identifier === undefined)
    throw new InputError(
      "openUndi(): the handle has no UNDI; take one from all('NetworkInterfaceIdentifier31').",
    );
  const [address, ownNumber] = [await identifier.id(), await identifier.ifNum()];
  const header = await memory.read(address, SoftwareUndi);
  if (header.signature !== '!PXE')
    throw new FirmwareFailure(
      `There is no !PXE structure at 0x${address.toString(16)}, where the NIC says it is.`,
    );
  if (header.implementation & HW_UNDI) throw new InputError('openUndi(): a hardware UNDI is not supported.');
  // Without the flag, the entry point counts from the structure.
  const entryPoint = header.entryPoint + (header.implementation & SW_VIRT_ADDR ? 0 : address);

  const issue = async (name: string, layout: Layout, input: unknown = {}): Promise<unknown> => {
    const given = validate(inputSchema, input, `undi.${name}()`);
    const hasCpb = layout.cpb.size > 0 && (given.cpb !== undefined || !layout.isCpbOptional);
    const cpb = hasCpb ? await memory.allocate(layout.cpb as Type, given.cpb) : undefined;
    const db = layout.db.size > 0 ? await memory.allocate(layout.db) : undefined;
    const cdb = await memory.allocate(struct({...cdbFields, opFlags: layout.opFlags as Type}), {
      opCode: layout.opCode,
      opFlags: given.opFlags ?? [],
      ifNum: given.ifNum ?? ownNumber,
      ...(cpb && {cpbAddr: cpb, cpbSize: layout.cpb.size}),
      ...(db && {dbAddr: db, dbSize: layout.db.size}),
    });
    await uefi.call(entryPoint, cdb);
    const {statCode, statFlags} = await cdb.read();
    const ownFlags = Buffer.alloc(UINT16.size);
    ownFlags.writeUInt16LE(statFlags % 2 ** completionShift);
    const result = {
      statCode,
      completion: completions[statFlags >> completionShift],
      // Flags follow no pointer, so they need no guest.
      statFlags: await layout.statFlags.read(ownFlags, 0, undefined as never),
      db: (await db?.read()) ?? {},
    };
    for (const block of [cdb, db, cpb]) await block?.free();
    return result;
  };

  const functions = Object.entries<Layout>(commands).map(([name, layout]) => [
    name,
    (input?: unknown) => issue(name, layout, input),
  ]);
  return {header, ...Object.fromEntries(functions)};
}
