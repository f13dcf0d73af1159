// Checks an image's options, and decides where everything goes before a byte is written.
import type {Contents} from './fat/contents.ts';
import {
  CLUSTER_SIZES,
  type Constraints,
  FAT_TYPES,
  type Geometry,
  geometryOfSize,
  geometryToFit,
  MAX_ROOT_ENTRIES,
  MAX_SECTORS,
  sizeRange,
} from './fat/geometry.ts';
import type {FatType} from './fat/layouts.ts';
import {ImageError, quote} from './image-error.ts';
import {gptSectors} from './partition/gpt.ts';
import type {DiskLayout, PartitionTable} from './partition/write-table.ts';
import {formatSize, KiB, MiB, parseSize, roundUp} from './size.ts';

export interface DiskOptions {
  /** Of the whole disk, rounded up to a sector. By default the files fit, with 16 MiB to spare. */
  size?: number | string | undefined;
  /** By default GPT. The one partition is an EFI system partition. */
  partition?: PartitionTable | undefined;
  /** By default it follows from the size. */
  fat?: FatType | undefined;
  sectorSize?: 512 | 4096 | undefined;
  /** In bytes: a power of two, from the sector size to 32768. */
  clusterSize?: number | undefined;
}

export interface DiskPlan {
  layout: DiskLayout;
  geometry: Geometry;
}

const USUAL_ALIGNMENT = MiB;
/** For a small or a full disk, which cannot spare the usual MiB before its partition. */
const TIGHT_ALIGNMENT = 4 * KiB;
const SMALL_DISK = 4 * MiB;
const FILES_NAMED = 3;

export function planDisk(contents: Contents, options: DiskOptions): DiskPlan {
  const {size, partition: table = 'gpt', fat, sectorSize = 512, clusterSize} = options;
  checkChoice('partition', table, ['gpt', 'mbr', 'none']);
  checkChoice('fat', fat, FAT_TYPES);
  checkChoice('sectorSize', sectorSize, [512, 4096]);
  checkChoice(
    'clusterSize',
    clusterSize,
    CLUSTER_SIZES.filter(each => each >= sectorSize),
  );
  const constraints = {fat, sectorSize, clusterSize};

  if (size === undefined) {
    const geometry = geometryToFit(contents, constraints);
    if (!geometry) throw misfit(contents, constraints, table);
    const bytes = geometry.totalSectors * sectorSize + tableOverhead(table, sectorSize, USUAL_ALIGNMENT);
    return {geometry, layout: layOut(bytes, table, sectorSize, USUAL_ALIGNMENT)};
  }
  const bytes = parseSize(size);
  for (const alignment of bytes < SMALL_DISK ? [TIGHT_ALIGNMENT] : [USUAL_ALIGNMENT, TIGHT_ALIGNMENT]) {
    const layout = layOut(bytes, table, sectorSize, alignment);
    const geometry =
      layout.sectorCount <= MAX_SECTORS && geometryOfSize(contents, constraints, layout.sectorCount);
    if (geometry) return {geometry, layout};
  }
  throw misfit(contents, constraints, table, bytes);
}

function checkChoice(option: string, value: unknown, valid: unknown[]): void {
  if (value === undefined || valid.includes(value)) return;
  throw new ImageError(`"${option}" cannot be ${quote(value)}. Choose from ${valid.map(quote).join(', ')}.`);
}

function layOut(bytes: number, table: PartitionTable, sectorSize: number, alignment: number): DiskLayout {
  const diskSectors = Math.ceil(bytes / sectorSize);
  const tableSectors = table === 'gpt' ? gptSectors(sectorSize) : 0;
  const startLba = table === 'none' ? 0 : roundUp(1 + tableSectors, alignment / sectorSize);
  return {table, sectorSize, diskSectors, startLba, sectorCount: diskSectors - startLba - tableSectors};
}

/** The bytes of a disk that lie outside its volume. */
function tableOverhead(table: PartitionTable, sectorSize: number, alignment: number): number {
  const {diskSectors, sectorCount} = layOut(SMALL_DISK, table, sectorSize, alignment);
  return (diskSectors - sectorCount) * sectorSize;
}

function misfit(
  contents: Contents,
  constraints: Constraints,
  table: PartitionTable,
  bytes?: number,
): ImageError {
  const {fat, clusterSize, sectorSize} = constraints;
  const format = `FAT${fat ?? ''}${clusterSize ? ` with ${clusterSize}-byte clusters` : ''}`;
  const range = sizeRange(contents, constraints);
  if (range === undefined || bytes === undefined) {
    const excess =
      fat !== 32 && contents.rootEntries > MAX_ROOT_ENTRIES
        ? 'the root folder has too many names'
        : `they are too large (${describeFiles(contents)})`;
    return new ImageError(
      `The files do not fit ${format}: ${excess}. Leave the FAT type and cluster size unset.`,
    );
  }
  const min = range.min + tableOverhead(table, sectorSize, TIGHT_ALIGNMENT);
  const max = range.max + tableOverhead(table, sectorSize, USUAL_ALIGNMENT);
  if (bytes > max) {
    return new ImageError(
      `${formatSize(bytes)} is too large for ${format}, which ends at about ${formatSize(max)}. ` +
        `Give a smaller size${fat || clusterSize ? ', or leave the FAT type and cluster size unset' : ''}.`,
    );
  }
  const empty = sizeRange({...contents, items: [], rootEntries: 0}, constraints);
  const fault =
    empty?.min === range.min
      ? `${formatSize(bytes)} is too small for ${format}`
      : `The files do not fit in ${formatSize(bytes)} of ${format} (${describeFiles(contents)})`;
  const cure = bytes < min ? `a size of ${formatSize(min)} or more` : 'a larger size';
  return new ImageError(`${fault}. Give ${cure}, or leave the size out.`);
}

function describeFiles({items}: Contents): string {
  const largest = items.toSorted((a, b) => b.size - a.size).filter(({node}) => node.path !== '');
  const named = largest
    .slice(0, FILES_NAMED)
    .map(({node, size}) => `${quote(node.path)} is ${formatSize(size)}`);
  return [
    ...named,
    ...(largest.length > FILES_NAMED ? [`and ${largest.length - FILES_NAMED} more`] : []),
  ].join(', ');
}
