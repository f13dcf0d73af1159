// Finds the tables that the firmware publishes, in a guest's memory (UEFI 2.10, 4.6 and 18.4).
import {guid, struct, text, u64} from '../../images/struct.ts';
import type {Guest} from '../uefi/abi/guest.ts';
import {load} from '../uefi/abi/type.ts';
import {SystemTable} from '../uefi/services/system-table.ts';
import type {GuestMemory} from './memory.ts';

const SystemTablePointer = struct({signature: text(8), efiSystemTableBase: u64});
const ConfigurationTable = struct({vendorGuid: guid, vendorTable: u64});

const systemTableSignature = 'IBI SYST';
const pointerAlignment = 4 * 2 ** 20;
/** The guest may have overwritten any count. */
export const mostEntries = 2048;

/** Loading a structure takes no more of a guest than this. */
export const asGuest = ({read}: GuestMemory): Guest => ({read}) as Guest;

/** The address of the table with this GUID. There is none before the DXE core has started. */
export async function findTable(memory: GuestMemory, wanted: string): Promise<number | undefined> {
  const address = await findSystemTable(memory);
  if (address === undefined) return undefined;
  const {numberOfTableEntries, configurationTable} = await load(asGuest(memory), SystemTable, address);
  const count = Math.min(Number(numberOfTableEntries), mostEntries);
  const tables = await memory.read(configurationTable, count * ConfigurationTable.size);
  for (let at = 0; at < tables.length; at += ConfigurationTable.size) {
    const {vendorGuid, vendorTable} = ConfigurationTable.read(tables, at);
    if (vendorGuid === wanted) return vendorTable;
  }
  return undefined;
}

async function findSystemTable(memory: GuestMemory): Promise<number | undefined> {
  for (const {start, end} of memory.ram) {
    for (let at = end - 1 - ((end - 1) % pointerAlignment); at >= start; at -= pointerAlignment) {
      const pointer = SystemTablePointer.read(await memory.copy(at, SystemTablePointer.size), 0);
      if (pointer.signature !== systemTableSignature) continue;
      const signature = await memory.read(pointer.efiSystemTableBase, systemTableSignature.length);
      if (signature.toString('latin1') === systemTableSignature) return pointer.efiSystemTableBase;
    }
  }
  return undefined;
}
