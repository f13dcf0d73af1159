// Chooses a volume's FAT type, cluster size and regions (FAT specification, 3.5).
import {GiB, KiB, MiB, roundUp} from '../size.ts';
import {type Contents, clustersNeeded} from './contents.ts';
import {CLUSTER_COUNTS, DirEntry, type FatType, FIRST_CLUSTER} from './layouts.ts';

export const FAT_TYPES: FatType[] = [12, 16, 32];
export const CLUSTER_SIZES = [512, KiB, 2 * KiB, 4 * KiB, 8 * KiB, 16 * KiB, 32 * KiB];
export const NUMBER_OF_FATS = 2;
export const MAX_SECTORS = 0xffff_ffff;

/** What a volume that is sized to fit leaves for the guest. Images are sparse, so it costs nothing. */
const FREE_SPACE = 16 * MiB;
const USUAL_ROOT_ENTRIES = 512;
const FREE_ROOT_ENTRIES = 128;
/** The most that BPB_RootEntCnt can say and that fills whole sectors of either size. */
export const MAX_ROOT_ENTRIES = 0xff80;

export interface Constraints {
  sectorSize: number;
  fat: FatType | undefined;
  clusterSize: number | undefined;
}

interface Format {
  sectorSize: number;
  fat: FatType;
  clusterSize: number;
  /** 0 on FAT32. */
  rootEntries: number;
}

export interface Geometry extends Format {
  clusterCount: number;
  reservedSectors: number;
  fatSectors: number;
  firstRootSector: number;
  firstDataSector: number;
  totalSectors: number;
}

/** The volume that has exactly so many clusters. */
function withClusters(format: Format, clusterCount: number): Geometry {
  const {sectorSize, fat, clusterSize, rootEntries} = format;
  const reservedSectors = fat === 32 ? 32 : 1;
  const fatSectors = Math.ceil(((clusterCount + FIRST_CLUSTER) * fat) / 8 / sectorSize);
  const firstRootSector = reservedSectors + NUMBER_OF_FATS * fatSectors;
  const firstDataSector = firstRootSector + (rootEntries * DirEntry.size) / sectorSize;
  const totalSectors = firstDataSector + (clusterCount * clusterSize) / sectorSize;
  return {
    ...format,
    clusterCount,
    reservedSectors,
    fatSectors,
    firstRootSector,
    firstDataSector,
    totalSectors,
  };
}

/** The most clusters that fit, whether or not the type allows so many. */
function clustersIn(format: Format, sectors: number): number {
  let [low, high] = [0, sectors];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (withClusters(format, middle).totalSectors <= sectors) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Every format that the constraints allow, best first, for a volume of about `bytes`. */
function formats(contents: Contents, {sectorSize, fat, clusterSize}: Constraints, bytes: number): Format[] {
  // Clusters grow with the volume past 8 GiB, which keeps each FAT within 8 MiB.
  const preferred = Math.max(4 * KiB, (bytes / (8 * GiB)) * 4 * KiB);
  const sizes = [
    ...CLUSTER_SIZES.filter(size => size >= preferred).slice(0, 1),
    ...CLUSTER_SIZES.filter(size => size < preferred).reverse(),
    ...CLUSTER_SIZES.filter(size => size >= preferred).slice(1),
  ].filter(size => size >= sectorSize && size === (clusterSize ?? size));
  const wanted = roundUp(contents.rootEntries + FREE_ROOT_ENTRIES, FREE_ROOT_ENTRIES);
  const rootEntries = Math.min(Math.max(USUAL_ROOT_ENTRIES, wanted), MAX_ROOT_ENTRIES);
  const types = FAT_TYPES.filter(
    type => type === (fat ?? type) && (type === 32 || contents.rootEntries <= rootEntries),
  );
  return sizes.flatMap(size =>
    types.map(type => ({
      sectorSize,
      fat: type,
      clusterSize: size,
      rootEntries: type === 32 ? 0 : rootEntries,
    })),
  );
}

function fewestClusters(contents: Contents, {fat, clusterSize}: Format): number {
  return Math.max(CLUSTER_COUNTS[fat].min, clustersNeeded(contents, fat, clusterSize));
}

/** The best volume that fills `sectors` and holds the contents, if there is one. */
export function geometryOfSize(
  contents: Contents,
  constraints: Constraints,
  sectors: number,
): Geometry | undefined {
  const candidates = formats(contents, constraints, sectors * constraints.sectorSize);
  for (const format of candidates) {
    let count = clustersIn(format, sectors);
    const {max} = CLUSTER_COUNTS[format.fat];
    if (count > max) {
      // A wider FAT takes more room, so a few sizes give too many clusters for one type and too few for
      // the next. The narrower type serves them, and leaves some sectors unused.
      const wider = candidates.find(
        ({fat, clusterSize}) => fat > format.fat && clusterSize === format.clusterSize,
      );
      if (wider === undefined || clustersIn(wider, sectors) > max) continue;
      count = max;
    }
    if (count >= fewestClusters(contents, format)) return withClusters(format, count);
  }
  return undefined;
}

/** The best volume that holds the contents and has room to spare, or else as much room as can be had. */
export function geometryToFit(contents: Contents, constraints: Constraints): Geometry | undefined {
  const bytes = contents.items.reduce((sum, {size}) => sum + size, FREE_SPACE);
  let roomiest: {geometry: Geometry; free: number} | undefined;
  for (const format of formats(contents, constraints, bytes)) {
    const {min, max} = CLUSTER_COUNTS[format.fat];
    const needed = clustersNeeded(contents, format.fat, format.clusterSize);
    const count = Math.min(max, Math.max(min, needed + FREE_SPACE / format.clusterSize));
    const geometry = withClusters(format, count);
    const free = (count - needed) * format.clusterSize;
    if (free < 0 || geometry.totalSectors > MAX_SECTORS) continue;
    if (free >= FREE_SPACE) return geometry;
    if (free > (roomiest?.free ?? -1)) roomiest = {geometry, free};
  }
  return roomiest?.geometry;
}

/** The bytes in the smallest and the largest volume that hold the contents, if any does. */
export function sizeRange(
  contents: Contents,
  constraints: Constraints,
): {min: number; max: number} | undefined {
  const possible = formats(contents, constraints, 0).filter(
    format => fewestClusters(contents, format) <= CLUSTER_COUNTS[format.fat].max,
  );
  if (possible.length === 0) return undefined;
  const bytes = (format: Format, count: number): number =>
    Math.min(MAX_SECTORS, withClusters(format, count).totalSectors) * format.sectorSize;
  return {
    min: Math.min(...possible.map(format => bytes(format, fewestClusters(contents, format)))),
    max: Math.max(...possible.map(format => bytes(format, CLUSTER_COUNTS[format.fat].max))),
  };
}
