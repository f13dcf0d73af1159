// A volume's regions and cluster chains, as its boot sector describes them (FAT specification, 3 and 4).
import {damaged, quote} from '../image-error.ts';
import type {ImageFile} from '../image-file.ts';
import {MiB} from '../size.ts';
import {edk2Refusal} from './edk2-refusal.ts';
import {
  BootSector,
  Bpb,
  Bpb32,
  CLUSTER_COUNTS,
  DirEntry,
  type FatType,
  FIRST_CLUSTER,
  MIN_END_OF_CHAIN,
  MIRRORING_DISABLED,
} from './layouts.ts';
import {readEntry, tableBytes} from './table.ts';

/** Bytes that lie together in the image. */
export interface Extent {
  position: number;
  length: number;
}

/** Positions are in bytes from the start of the image. */
export interface Volume {
  file: ImageFile;
  bootSector: Buffer;
  fat: FatType;
  clusterSize: number;
  clusterCount: number;
  tablePosition: number;
  dataPosition: number;
  /** FAT32's first cluster, or the others' fixed region. */
  root: number | Extent;
  /** Why edk2 would not mount it, as a sentence. */
  edk2Refusal: string | undefined;
}

const SECTOR_SIZES = [512, 1024, 2048, 4096];
const ACTIVE_FAT = 0x0f;
const ENTRIES_PER_READ = 1024;
const MAX_EXTENT = MiB;

/** The volume that starts at `start`; undefined if there is no FAT boot sector. */
export function openVolume(file: ImageFile, start: number): Volume | undefined {
  if (!file.has(start, BootSector.size)) return undefined;
  const sector = file.read(start, BootSector.size);
  const bpb = Bpb.read(sector, 0);
  const {BPB_BytsPerSec: sectorSize, BPB_SecPerClus: sectorsPerCluster} = bpb;
  const isBootSector =
    SECTOR_SIZES.includes(sectorSize) &&
    Number.isInteger(Math.log2(sectorsPerCluster)) &&
    bpb.BPB_RsvdSecCnt > 0 &&
    bpb.BPB_NumFATs > 0;
  if (!isBootSector) return undefined;

  // Like edk2 and Linux, know FAT32 by its BPB: mkfs.fat can make one with too few clusters for the rule in 3.5.
  const bpb32 = bpb.BPB_FATSz16 === 0 ? Bpb32.read(sector, Bpb.size) : undefined;
  const fatSectors = bpb32?.BPB_FATSz32 ?? bpb.BPB_FATSz16;
  const totalSectors = bpb.BPB_TotSec16 || bpb.BPB_TotSec32;
  const rootSector = bpb.BPB_RsvdSecCnt + bpb.BPB_NumFATs * fatSectors;
  const rootLength = bpb32 ? 0 : bpb.BPB_RootEntCnt * DirEntry.size;
  const dataSector = rootSector + Math.ceil(rootLength / sectorSize);
  const clusterCount = Math.floor((totalSectors - dataSector) / sectorsPerCluster);
  const fat = bpb32 ? 32 : clusterCount > CLUSTER_COUNTS[12].max ? 16 : 12;
  const activeFat = bpb32 && bpb32.BPB_ExtFlags & MIRRORING_DISABLED ? bpb32.BPB_ExtFlags & ACTIVE_FAT : 0;
  const positionOf = (index: number): number => start + index * sectorSize;
  if (
    clusterCount < 1 ||
    clusterCount > CLUSTER_COUNTS[fat].max ||
    tableBytes(fat, FIRST_CLUSTER + clusterCount) > fatSectors * sectorSize ||
    activeFat >= bpb.BPB_NumFATs
  ) {
    throw damaged('the sizes in its boot sector contradict each other');
  }
  if (positionOf(totalSectors) > file.size) {
    throw damaged(
      `it is cut short: it has ${file.size} bytes, but its volume ends at ${positionOf(totalSectors)}`,
    );
  }
  return {
    file,
    bootSector: sector,
    fat,
    clusterSize: sectorsPerCluster * sectorSize,
    clusterCount,
    tablePosition: positionOf(bpb.BPB_RsvdSecCnt + activeFat * fatSectors),
    dataPosition: positionOf(dataSector),
    root: bpb32?.BPB_RootClus ?? {position: positionOf(rootSector), length: rootLength},
    edk2Refusal: edk2Refusal(sector, clusterCount),
  };
}

/** Where the whole chain from `first` lies, in pieces that are small enough to read at once. */
export function followChain(volume: Volume, first: number, path: string): Extent[] {
  const {fat, clusterSize, clusterCount} = volume;
  const next = tableReader(volume);
  const extents: Extent[] = [];
  // Brent's cycle detection: a loop returns to the mark, which moves ahead at ever longer intervals.
  let mark = 0;
  let interval = 1;
  let cluster = first;
  for (let steps = 1; ; steps++) {
    if (cluster < FIRST_CLUSTER || cluster >= FIRST_CLUSTER + clusterCount) {
      throw damaged(`the cluster chain of ${quote(path)} leads to ${cluster}, which is not a data cluster`);
    }
    if (cluster === mark) throw damaged(`the cluster chain of ${quote(path)} is a loop`);
    if (steps === interval) [mark, interval] = [cluster, interval * 2];

    const position = volume.dataPosition + (cluster - FIRST_CLUSTER) * clusterSize;
    const last = extents.at(-1);
    if (last && last.position + last.length === position && last.length < MAX_EXTENT)
      last.length += clusterSize;
    else extents.push({position, length: clusterSize});

    cluster = next(cluster);
    if (cluster >= MIN_END_OF_CHAIN[fat]) return extents;
  }
}

/** Its cache lasts for one chain only, because a running guest may change the FAT between two reads. */
function tableReader({file, fat, clusterCount, tablePosition}: Volume): (cluster: number) => number {
  let window: {first: number; entries: Buffer} | undefined;
  return cluster => {
    const first = cluster - (cluster % ENTRIES_PER_READ);
    if (window?.first !== first) {
      const count = Math.min(ENTRIES_PER_READ, FIRST_CLUSTER + clusterCount - first);
      window = {first, entries: file.read(tablePosition + tableBytes(fat, first), tableBytes(fat, count))};
    }
    return readEntry(window.entries, fat, cluster - first);
  };
}
