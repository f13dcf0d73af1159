// The master boot record (UEFI 2.10, 5.2).
import {bytes, struct, u8, u16, u24, u32} from '../struct.ts';

const PartitionRecord = struct({
  BootIndicator: u8,
  StartingCHS: u24,
  OSType: u8,
  EndingCHS: u24,
  StartingLBA: u32,
  SizeInLBA: u32,
});

const RECORD_COUNT = 4;

export const Mbr = struct({
  BootCode: bytes(440),
  UniqueMBRDiskSignature: u32,
  Unknown: u16,
  PartitionRecord: bytes(RECORD_COUNT * PartitionRecord.size),
  Signature: u16,
});

const SIGNATURE = 0xaa55;
export const UEFI_SYSTEM_PARTITION = 0xef;
export const GPT_PROTECTIVE = 0xee;
export const HEADS = 255;
export const SECTORS_PER_TRACK = 63;
const MAX_CYLINDER = 1023;

export interface MbrPartition {
  type: number;
  startLba: number;
  sectorCount: number;
}

function chs(lba: number): number {
  const cylinder = Math.floor(lba / (HEADS * SECTORS_PER_TRACK));
  if (cylinder > MAX_CYLINDER) return 0xff_ffff;
  const head = Math.floor(lba / SECTORS_PER_TRACK) % HEADS;
  const sector = (lba % SECTORS_PER_TRACK) + 1;
  // As INT 13h packs them: the cylinder's top two bits share a byte with the sector.
  return head | ((sector | ((cylinder >> 8) << 6)) << 8) | ((cylinder & 0xff) << 16);
}

export function encodeMbr({type, startLba, sectorCount}: MbrPartition, diskSignature: number): Buffer {
  return Mbr.encode({
    UniqueMBRDiskSignature: diskSignature,
    PartitionRecord: PartitionRecord.encode({
      StartingCHS: chs(startLba),
      OSType: type,
      EndingCHS: chs(startLba + sectorCount - 1),
      StartingLBA: startLba,
      SizeInLBA: Math.min(sectorCount, 0xffff_ffff),
    }),
    Signature: SIGNATURE,
  });
}

/** The primary partitions that are in use; none if the sector is no MBR. */
export function decodeMbr(sector: Buffer): (MbrPartition & {number: number})[] {
  const mbr = Mbr.read(sector, 0);
  if (mbr.Signature !== SIGNATURE) return [];
  return Array.from({length: RECORD_COUNT}, (_, index) =>
    PartitionRecord.read(mbr.PartitionRecord, index * PartitionRecord.size),
  )
    .map(({OSType, StartingLBA, SizeInLBA}, index) => ({
      number: index + 1,
      type: OSType,
      startLba: StartingLBA,
      sectorCount: SizeInLBA,
    }))
    .filter(({type, sectorCount}) => type !== 0 && sectorCount !== 0);
}
