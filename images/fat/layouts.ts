// The structures of Microsoft's FAT specification (2005), by its names. Section numbers are its own.
import {bytes, struct, text, u8, u16, u32} from '../struct.ts';

export type FatType = 12 | 16 | 32;

/** The count of clusters alone decides the type (3.5), and edk2's FatOpenDevice() holds to that exactly. */
export const CLUSTER_COUNTS: Record<FatType, {min: number; max: number}> = {
  12: {min: 1, max: 4084},
  16: {min: 4085, max: 65_524},
  32: {min: 65_525, max: 0x0fff_fff5},
};

/** The FAT's first two entries are reserved (4.2). */
export const FIRST_CLUSTER = 2;
export const END_OF_CHAIN: Record<FatType, number> = {12: 0xfff, 16: 0xffff, 32: 0x0fff_ffff};
/** Every entry from here up ends a chain (4). */
export const MIN_END_OF_CHAIN: Record<FatType, number> = {12: 0xff8, 16: 0xfff8, 32: 0x0fff_fff8};
export const MAX_FILE_SIZE = 0xffff_ffff;
export const MAX_DIRECTORY_ENTRIES = 65_536;

/** 3.1 */
export const Bpb = struct({
  BS_jmpBoot: bytes(3),
  BS_OEMName: text(8),
  BPB_BytsPerSec: u16,
  BPB_SecPerClus: u8,
  BPB_RsvdSecCnt: u16,
  BPB_NumFATs: u8,
  BPB_RootEntCnt: u16,
  BPB_TotSec16: u16,
  BPB_Media: u8,
  BPB_FATSz16: u16,
  BPB_SecPerTrk: u16,
  BPB_NumHeads: u16,
  BPB_HiddSec: u32,
  BPB_TotSec32: u32,
});

/** Follows the BPB on FAT32 (3.3). */
export const Bpb32 = struct({
  BPB_FATSz32: u32,
  BPB_ExtFlags: u16,
  BPB_FSVer: u16,
  BPB_RootClus: u32,
  BPB_FSInfo: u16,
  BPB_BkBootSec: u16,
  BPB_Reserved: bytes(12),
});

/** A bit of BPB_ExtFlags: only one of the FATs is in use. */
export const MIRRORING_DISABLED = 0x80;

/** Follows the BPB of either kind (3.2, 3.3). */
export const BootRecord = struct({
  BS_DrvNum: u8,
  BS_Reserved1: u8,
  BS_BootSig: u8,
  BS_VolID: u32,
  BS_VolLab: text(11),
  BS_FilSysType: text(8),
});

/** The signature word ends the first 512 bytes, whatever the sector size. */
export const BootSector = struct({content: bytes(510), Signature_word: u16});

/** 5 */
export const FsInfo = struct({
  FSI_LeadSig: u32,
  FSI_Reserved1: bytes(480),
  FSI_StrucSig: u32,
  FSI_Free_Count: u32,
  FSI_Nxt_Free: u32,
  FSI_Reserved2: bytes(12),
  FSI_TrailSig: u32,
});

/** 6 */
export const DirEntry = struct({
  DIR_Name: text(11),
  DIR_Attr: u8,
  DIR_NTRes: u8,
  DIR_CrtTimeTenth: u8,
  DIR_CrtTime: u16,
  DIR_CrtDate: u16,
  DIR_LstAccDate: u16,
  DIR_FstClusHI: u16,
  DIR_WrtTime: u16,
  DIR_WrtDate: u16,
  DIR_FstClusLO: u16,
  DIR_FileSize: u32,
});

/** 7 */
export const LongDirEntry = struct({
  LDIR_Ord: u8,
  LDIR_Name1: text(10, 'utf16le'),
  LDIR_Attr: u8,
  LDIR_Type: u8,
  LDIR_Chksum: u8,
  LDIR_Name2: text(12, 'utf16le'),
  LDIR_FstClusLO: u16,
  LDIR_Name3: text(4, 'utf16le'),
});

export const ATTR_VOLUME_ID = 0x08;
export const ATTR_DIRECTORY = 0x10;
export const ATTR_ARCHIVE = 0x20;
export const ATTR_LONG_NAME = 0x0f;
export const ATTR_LONG_NAME_MASK = 0x3f;
export const LAST_LONG_ENTRY = 0x40;
export const CHARACTERS_PER_LONG_ENTRY = 13;
export const DOT = '.          ';
export const DOT_DOT = '..         ';
/** What BS_VolLab holds on a volume with no label. */
export const NO_NAME = 'NO NAME';
