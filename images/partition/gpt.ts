// The GUID partition table (UEFI 2.10, 5.3).
import CRC32 from 'crc-32';
import type {ImageFile} from '../image-file.ts';
import {MiB} from '../size.ts';
import {guid, struct, text, u32, u64} from '../struct.ts';
import {encodeMbr, GPT_PROTECTIVE} from './mbr.ts';

const Header = struct({
  Signature: text(8),
  Revision: u32,
  HeaderSize: u32,
  HeaderCRC32: u32,
  Reserved: u32,
  MyLBA: u64,
  AlternateLBA: u64,
  FirstUsableLBA: u64,
  LastUsableLBA: u64,
  DiskGUID: guid,
  PartitionEntryLBA: u64,
  NumberOfPartitionEntries: u32,
  SizeOfPartitionEntry: u32,
  PartitionEntryArrayCRC32: u32,
});

const Entry = struct({
  PartitionTypeGUID: guid,
  UniquePartitionGUID: guid,
  StartingLBA: u64,
  EndingLBA: u64,
  Attributes: u64,
  PartitionName: text(72, 'utf16le'),
});

const SIGNATURE = 'EFI PART';
const REVISION_1_0 = 0x1_0000;
const PRIMARY_LBA = 1;
const ENTRY_COUNT = 128;
const MAX_ARRAY_SIZE = MiB;
const UNUSED_ENTRY = '00000000-0000-0000-0000-000000000000';
export const EFI_SYSTEM_PARTITION = 'c12a7328-f81f-11d2-ba4b-00a0c93ec93b';

function crc32(data: Buffer): number {
  return CRC32.buf(data) >>> 0;
}

/** Sectors in one copy of the table: a header and its entries. */
export function gptSectors(sectorSize: number): number {
  return 1 + (ENTRY_COUNT * Entry.size) / sectorSize;
}

export interface GptDisk {
  sectorSize: number;
  diskSectors: number;
  diskGuid: string;
  partition: {guid: string; startLba: number; sectorCount: number};
}

/** The sectors of a disk with one EFI system partition. */
export function encodeGpt({
  sectorSize,
  diskSectors,
  diskGuid,
  partition,
}: GptDisk): {lba: number; data: Buffer}[] {
  const entries = Buffer.alloc(ENTRY_COUNT * Entry.size);
  Entry.write(entries, 0, {
    PartitionTypeGUID: EFI_SYSTEM_PARTITION,
    UniquePartitionGUID: partition.guid,
    StartingLBA: partition.startLba,
    EndingLBA: partition.startLba + partition.sectorCount - 1,
    PartitionName: 'EFI system partition',
  });
  const lastLba = diskSectors - 1;
  const backupEntriesLba = diskSectors - gptSectors(sectorSize);
  const shared = {
    Signature: SIGNATURE,
    Revision: REVISION_1_0,
    HeaderSize: Header.size,
    FirstUsableLBA: PRIMARY_LBA + gptSectors(sectorSize),
    LastUsableLBA: backupEntriesLba - 1,
    DiskGUID: diskGuid,
    NumberOfPartitionEntries: ENTRY_COUNT,
    SizeOfPartitionEntry: Entry.size,
    PartitionEntryArrayCRC32: crc32(entries),
  };
  const copies = [
    {MyLBA: PRIMARY_LBA, AlternateLBA: lastLba, PartitionEntryLBA: PRIMARY_LBA + 1},
    {MyLBA: lastLba, AlternateLBA: PRIMARY_LBA, PartitionEntryLBA: backupEntriesLba},
  ];
  return [
    {lba: 0, data: encodeMbr({type: GPT_PROTECTIVE, startLba: PRIMARY_LBA, sectorCount: lastLba}, 0)},
    ...copies.flatMap(copy => {
      const header = Header.encode({...shared, ...copy});
      Header.write(header, 0, {HeaderCRC32: crc32(header)});
      return [
        {lba: copy.MyLBA, data: header},
        {lba: copy.PartitionEntryLBA, data: entries},
      ];
    }),
  ];
}

export interface GptPartition {
  number: number;
  signature: string;
  sectorCount: number;
  type: string;
  startLba: number;
}

/** The partitions in use by the primary table, or else by the backup; undefined if neither is valid (5.3.2). */
export function readGpt(file: ImageFile, sectorSize: number): GptPartition[] | undefined {
  return (
    readCopy(file, sectorSize, PRIMARY_LBA) ??
    readCopy(file, sectorSize, Math.floor(file.size / sectorSize) - 1)
  );
}

function readCopy(file: ImageFile, sectorSize: number, lba: number): GptPartition[] | undefined {
  if (!file.has(lba * sectorSize, sectorSize)) return undefined;
  const sector = file.read(lba * sectorSize, sectorSize);
  const header = Header.read(sector, 0);
  if (header.Signature !== SIGNATURE || header.MyLBA !== lba) return undefined;
  Header.write(sector, 0, {HeaderCRC32: 0});
  if (crc32(sector.subarray(0, header.HeaderSize)) !== header.HeaderCRC32) return undefined;

  const {NumberOfPartitionEntries: count, SizeOfPartitionEntry: entrySize} = header;
  const position = header.PartitionEntryLBA * sectorSize;
  const size = count * entrySize;
  if (entrySize < Entry.size || size > MAX_ARRAY_SIZE || !file.has(position, size)) return undefined;
  const entries = file.read(position, size);
  if (crc32(entries) !== header.PartitionEntryArrayCRC32) return undefined;
  return Array.from({length: count}, (_, index) => Entry.read(entries, index * entrySize))
    .map(({PartitionTypeGUID, UniquePartitionGUID, StartingLBA, EndingLBA}, index) => ({
      number: index + 1,
      type: PartitionTypeGUID,
      signature: UniquePartitionGUID,
      startLba: StartingLBA,
      sectorCount: EndingLBA - StartingLBA + 1,
    }))
    .filter(({type}) => type !== UNUSED_ENTRY);
}
