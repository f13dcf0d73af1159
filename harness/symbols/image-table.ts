// The list of loaded images that the firmware keeps for debuggers (UEFI 2.10, 18.4).
import {guid, struct, text, u32, u64} from '../../images/struct.ts';
import type {Guest} from '../uefi/abi/guest.ts';
import {load} from '../uefi/abi/type.ts';
import {LoadedImage} from '../uefi/protocols/loaded-image.ts';
import {SystemTable} from '../uefi/services/system-table.ts';
import type {GuestMemory} from './memory.ts';

const SystemTablePointer = struct({signature: text(8), efiSystemTableBase: u64});
const ConfigurationTable = struct({vendorGuid: guid, vendorTable: u64});
const TableHeader = struct({updateStatus: u32, tableSize: u32, table: u64});
const ImageInfo = struct({imageInfoType: u32, padding: u32, loadedImage: u64});

const systemTableSignature = 'IBI SYST';
const pointerAlignment = 4 * 2 ** 20;
const debugImageInfoTable = '49152e77-1ada-4764-b7a2-7afefed95e8b';
/** The guest may have overwritten any count. */
const mostEntries = 2048;

export interface TableEntry {
  base: number;
  filePath: string | undefined;
}

/** Loading a structure takes no more of a guest than this. */
const asGuest = ({read}: GuestMemory): Guest => ({read}) as Guest;

/** Empty before the DXE core has started. */
export async function readImageTable(memory: GuestMemory): Promise<TableEntry[]> {
  const {read} = memory;
  const header = await findTable(memory);
  if (header === undefined) return [];
  const {tableSize, table} = TableHeader.read(await read(header, TableHeader.size), 0);
  const slots = await read(table, mostEntries * u64.size);
  const entries: TableEntry[] = [];
  // Before 2023 an unloaded image left a hole, which the size does not count.
  for (let at = 0, seen = 0; at < slots.length && seen < tableSize; at += u64.size) {
    const info = u64.read(slots, at);
    if (info === 0) continue;
    seen++;
    const {loadedImage} = ImageInfo.read(await read(info, ImageInfo.size), 0);
    const image = await load(asGuest(memory), LoadedImage.layout, loadedImage).catch(() => undefined);
    if (image !== undefined) entries.push({base: image.imageBase, filePath: image.filePath ?? undefined});
  }
  return entries;
}

/** Of the UINT32 that changes when an image has been loaded, and before it starts. */
export async function imageCountAddress(memory: GuestMemory): Promise<number | undefined> {
  const header = await findTable(memory);
  return header === undefined ? undefined : header + TableHeader.offsetOf('tableSize');
}

async function findTable(memory: GuestMemory): Promise<number | undefined> {
  const address = await findSystemTable(memory);
  if (address === undefined) return undefined;
  const {numberOfTableEntries, configurationTable} = await load(asGuest(memory), SystemTable, address);
  const count = Math.min(Number(numberOfTableEntries), mostEntries);
  const tables = await memory.read(configurationTable, count * ConfigurationTable.size);
  for (let at = 0; at < tables.length; at += ConfigurationTable.size) {
    const {vendorGuid, vendorTable} = ConfigurationTable.read(tables, at);
    if (vendorGuid === debugImageInfoTable) return vendorTable;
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
