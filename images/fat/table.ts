// Entries of the file allocation table (FAT specification, 4.1). Two FAT12 entries share three bytes.
import {END_OF_CHAIN, type FatType} from './layouts.ts';

export function tableBytes(fat: FatType, entries: number): number {
  return Math.ceil((entries * fat) / 8);
}

/** `table` may be a part of the FAT, if it starts at an even entry. */
export function readEntry(table: Buffer, fat: FatType, index: number): number {
  const offset = Math.floor((index * fat) / 8);
  const word = fat === 32 ? table.readUInt32LE(offset) : table.readUInt16LE(offset);
  return (fat === 12 && index % 2 === 1 ? word >> 4 : word) & END_OF_CHAIN[fat];
}

/** The entry must still be zero. */
export function writeEntry(table: Buffer, fat: FatType, index: number, value: number): void {
  const offset = Math.floor((index * fat) / 8);
  if (fat === 32) table.writeUInt32LE(value, offset);
  else
    table.writeUInt16LE(
      table.readUInt16LE(offset) | (fat === 12 && index % 2 === 1 ? value << 4 : value),
      offset,
    );
}
