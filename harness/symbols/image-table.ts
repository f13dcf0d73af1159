// The list of loaded images that the firmware keeps for debuggers (UEFI 2.10, 18.4).
import {struct, u32, u64} from '../../images/struct.ts';
import {load} from '../uefi/abi/type.ts';
import {LoadedImage} from '../uefi/protocols/loaded-image.ts';
import {asGuest, findTable, mostEntries} from './configuration-table.ts';
import type {GuestMemory} from './memory.ts';

const TableHeader = struct({updateStatus: u32, tableSize: u32, table: u64});
const ImageInfo = struct({imageInfoType: u32, padding: u32, loadedImage: u64});

const debugImageInfoTable = '49152e77-1ada-4764-b7a2-7afefed95e8b';

export interface TableEntry {
  base: number;
  filePath: string | undefined;
}

/** Empty before the DXE core has started. */
export async function readImageTable(memory: GuestMemory): Promise<TableEntry[]> {
  const {read} = memory;
  const header = await findTable(memory, debugImageInfoTable);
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
  const header = await findTable(memory, debugImageInfoTable);
  return header === undefined ? undefined : header + TableHeader.offsetOf('tableSize');
}
