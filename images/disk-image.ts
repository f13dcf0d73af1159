// A disk image with one FAT volume: description to bytes, and back.
import {ftruncateSync} from 'node:fs';
import {type DiskOptions, planDisk} from './disk-plan.ts';
import {isOwnBootSector} from './fat/boot-sectors.ts';
import {listContents} from './fat/contents.ts';
import type {FatType} from './fat/layouts.ts';
import {checkLabel} from './fat/names.ts';
import {FatImage} from './fat/read-volume.ts';
import {writeVolume} from './fat/write-volume.ts';
import {buildTree, type Files} from './file-tree.ts';
import {findVolume} from './find-volume.ts';
import {ImageError} from './image-error.ts';
import {ImageFile} from './image-file.ts';
import {ImageWriter} from './image-writer.ts';
import {type PartitionInfo, writeTable} from './partition/write-table.ts';
import {replaceableFile, replaceFile} from './replace-file.ts';

export type {FatEntry, FatImage} from './fat/read-volume.ts';

export interface FatImageOptions extends DiskOptions {
  files?: Files | undefined;
  /** Up to 11 ASCII characters. */
  label?: string | undefined;
}

export interface ImageInfo {
  /** Of the whole disk, in bytes. */
  size: number;
  sectorSize: number;
  fat: FatType;
  clusterSize: number;
  clusterCount: number;
  /** Undefined if the disk has no table. */
  partition: PartitionInfo | undefined;
}

/**
 * Writes a sparse image, the same bytes for the same input. `{from}` paths resolve against `baseDir`.
 * The image replaces `outPath` only once it is complete; a failed or aborted build leaves nothing behind.
 */
export async function writeFatImage(
  options: FatImageOptions,
  outPath: string,
  baseDir: string,
  signal?: AbortSignal,
): Promise<ImageInfo> {
  const label = checkLabel(options.label ?? '');
  const stats = replaceableFile(outPath);
  const output = stats && {stats, isEarlierBuild: () => isOwnImage(outPath)};
  const contents = listContents(buildTree(options.files ?? {}, baseDir, output), label);
  const {layout, geometry} = planDisk(contents, options);
  const {sectorSize, fat, clusterSize, clusterCount} = geometry;
  const size = layout.diskSectors * sectorSize;
  return replaceFile(outPath, async fd => {
    ftruncateSync(fd, size);
    const writer = new ImageWriter(fd, signal);
    const digest = await writeVolume(writer, layout.startLba, geometry, contents);
    return {size, sectorSize, fat, clusterSize, clusterCount, partition: writeTable(writer, layout, digest)};
  });
}

function isOwnImage(path: string): boolean {
  using file = new ImageFile(path);
  try {
    return isOwnBootSector(findVolume(file).bootSector);
  } catch (error) {
    if (error instanceof ImageError) return false;
    throw error;
  }
}

/** Opens the FAT volume of a raw image, given its path or an open descriptor. Close it when done. */
export function readFatImage(source: string | number): FatImage {
  const file = new ImageFile(source);
  try {
    return new FatImage(findVolume(file));
  } catch (error) {
    file.close();
    throw error;
  }
}
