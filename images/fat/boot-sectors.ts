// Encodes a volume's reserved region (FAT specification, 3 and 5).
import {HEADS, SECTORS_PER_TRACK} from '../partition/mbr.ts';
import {type Geometry, NUMBER_OF_FATS} from './geometry.ts';
import {BootRecord, BootSector, Bpb, Bpb32, DOT, FIRST_CLUSTER, FsInfo, NO_NAME} from './layouts.ts';

export const MEDIA_FIXED = 0xf8;
const OEM_NAME = 'MSWIN4.1';
const FIRST_HARD_DISK = 0x80;
const EXTENDED_BOOT_SIGNATURE = 0x29;
const FSINFO_SECTOR = 1;
const BACKUP_BOOT_SECTOR = 6;
const UNKNOWN = 0xffff_ffff;
const JMP_SHORT = 0xeb;
const NOP = 0x90;
/** `int 18h; jmp $`: a legacy BIOS goes on to its next boot device. */
const BOOT_CODE = Buffer.of(0xcd, 0x18, JMP_SHORT, 0xfe);

export interface VolumeFacts {
  label: string;
  serial: number;
  /** Sectors of the disk before the volume. */
  hiddenSectors: number;
  usedClusters: number;
}

export function encodeReservedRegion(geometry: Geometry, facts: VolumeFacts): Buffer {
  const {sectorSize, fat, clusterCount} = geometry;
  const region = Buffer.alloc(geometry.reservedSectors * sectorSize);
  BootSector.write(region, 0, {content: encodeBootRecord(geometry, facts), Signature_word: 0xaa55});
  if (fat === 32) {
    const free = clusterCount - facts.usedClusters;
    FsInfo.write(region, FSINFO_SECTOR * sectorSize, {
      FSI_LeadSig: 0x4161_5252,
      FSI_StrucSig: 0x6141_7272,
      FSI_Free_Count: free,
      FSI_Nxt_Free: free > 0 ? FIRST_CLUSTER + facts.usedClusters : UNKNOWN,
      FSI_TrailSig: 0xaa55_0000,
    });
    region.copy(region, BACKUP_BOOT_SECTOR * sectorSize, 0, (FSINFO_SECTOR + 1) * sectorSize);
  }
  return region;
}

/** Whether efirig formatted the volume. No other formatter pairs this name with this boot code. */
export function isOwnBootSector(sector: Buffer): boolean {
  const {BS_OEMName, BPB_FATSz16} = Bpb.read(sector, 0);
  const code = sector.subarray(Bpb.size + (BPB_FATSz16 === 0 ? Bpb32.size : 0) + BootRecord.size);
  return BS_OEMName === OEM_NAME && code.subarray(0, BOOT_CODE.length).equals(BOOT_CODE);
}

function encodeBootRecord(geometry: Geometry, {label, serial, hiddenSectors}: VolumeFacts): Buffer {
  const {fat, sectorSize, totalSectors, fatSectors} = geometry;
  const isSmall = fat !== 32 && totalSectors <= 0xffff;
  const extension =
    fat === 32
      ? Bpb32.encode({
          BPB_FATSz32: fatSectors,
          BPB_RootClus: FIRST_CLUSTER,
          BPB_FSInfo: FSINFO_SECTOR,
          BPB_BkBootSec: BACKUP_BOOT_SECTOR,
        })
      : Buffer.alloc(0);
  const codeOffset = Bpb.size + extension.length + BootRecord.size;
  return Buffer.concat([
    Bpb.encode({
      // The jump counts from the end of its own two bytes.
      BS_jmpBoot: Buffer.of(JMP_SHORT, codeOffset - 2, NOP),
      BS_OEMName: OEM_NAME,
      BPB_BytsPerSec: sectorSize,
      BPB_SecPerClus: geometry.clusterSize / sectorSize,
      BPB_RsvdSecCnt: geometry.reservedSectors,
      BPB_NumFATs: NUMBER_OF_FATS,
      BPB_RootEntCnt: geometry.rootEntries,
      BPB_TotSec16: isSmall ? totalSectors : 0,
      BPB_Media: MEDIA_FIXED,
      BPB_FATSz16: fat === 32 ? 0 : fatSectors,
      BPB_SecPerTrk: SECTORS_PER_TRACK,
      BPB_NumHeads: HEADS,
      BPB_HiddSec: hiddenSectors,
      BPB_TotSec32: isSmall ? 0 : totalSectors,
    }),
    extension,
    BootRecord.encode({
      BS_DrvNum: FIRST_HARD_DISK,
      BS_BootSig: EXTENDED_BOOT_SIGNATURE,
      BS_VolID: serial,
      BS_VolLab: (label || NO_NAME).padEnd(DOT.length),
      BS_FilSysType: `FAT${fat}   `,
    }),
    BOOT_CODE,
  ]);
}
