// Writes a volume in one pass. Every file and folder gets one run of clusters, in the order of the contents.
import {createHash} from 'node:crypto';
import type {TreeNode} from '../file-tree.ts';
import type {ImageWriter} from '../image-writer.ts';
import {encodeReservedRegion, MEDIA_FIXED} from './boot-sectors.ts';
import {type Contents, clustersNeeded, clustersOf} from './contents.ts';
import {type Geometry, NUMBER_OF_FATS} from './geometry.ts';
import {DirEntry, END_OF_CHAIN, FIRST_CLUSTER} from './layouts.ts';
import {tableBytes, writeEntry} from './table.ts';
import {encodeDirectory} from './write-directory.ts';

/** Returns a digest of the volume's place, shape and contents, from which to derive the disk's identifiers. */
export async function writeVolume(
  writer: ImageWriter,
  startSector: number,
  geometry: Geometry,
  contents: Contents,
): Promise<Buffer> {
  const {fat, clusterSize, sectorSize} = geometry;
  const {label, root} = contents;
  const positionOf = (sector: number): number => (startSector + sector) * sectorSize;
  const usedClusters = clustersNeeded(contents, fat, clusterSize);
  const {table, firstCluster} = allocate(geometry, contents, usedClusters);
  for (let copy = 0; copy < NUMBER_OF_FATS; copy++) {
    writer.writeAt(positionOf(geometry.reservedSectors + copy * geometry.fatSectors), table);
  }

  writer.startStream(positionOf(geometry.firstRootSector));
  for (const item of contents.items) {
    const {node, parent, size} = item;
    if (node.type === 'folder') {
      const parentCluster = parent === undefined || parent === root ? 0 : firstCluster(parent);
      await writer.append(encodeDirectory(node, {label, parentCluster, firstCluster}));
    } else if (typeof node.source === 'string') {
      await writer.appendFile(node.source, size);
    } else {
      await writer.append(node.source);
    }
    const rootRegion = node === root ? geometry.rootEntries * DirEntry.size : 0;
    await writer.appendZeros(rootRegion + clustersOf(item, fat, clusterSize) * clusterSize - size);
  }

  const digest = createHash('sha256')
    .update(writer.endStream())
    .update([startSector, fat, sectorSize, clusterSize, geometry.totalSectors].join())
    .digest();
  const facts = {label, serial: digest.readUInt32LE(), hiddenSectors: startSector, usedClusters};
  writer.writeAt(positionOf(0), encodeReservedRegion(geometry, facts));
  return digest;
}

interface Allocation {
  /** The FAT, as far as it is in use. */
  table: Buffer;
  /** 0 for an empty file. */
  firstCluster(node: TreeNode): number;
}

function allocate({fat, clusterSize}: Geometry, {items}: Contents, usedClusters: number): Allocation {
  const table = Buffer.alloc(tableBytes(fat, FIRST_CLUSTER + usedClusters));
  const end = END_OF_CHAIN[fat];
  // The reserved entries hold the media byte, and the flags of a cleanly unmounted volume (4.2).
  writeEntry(table, fat, 0, (end & ~0xff) | MEDIA_FIXED);
  writeEntry(table, fat, 1, end);
  const firstClusters = new Map<TreeNode, number>();
  let cluster = FIRST_CLUSTER;
  for (const item of items) {
    const count = clustersOf(item, fat, clusterSize);
    if (count > 0) firstClusters.set(item.node, cluster);
    for (let left = count; left > 0; left--, cluster++) {
      writeEntry(table, fat, cluster, left === 1 ? end : cluster + 1);
    }
  }
  return {table, firstCluster: node => firstClusters.get(node) ?? 0};
}
