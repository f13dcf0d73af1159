// QEMU's qcow2 format (its docs/interop/qcow2), as far as a firmware image and an empty overlay need it.

import {constants, inflateRawSync} from 'node:zlib';
import {ImageError} from './image-error.ts';
import {ImageFile} from './image-file.ts';
import {be32, be64, bytes, struct, text} from './struct.ts';

export const MAGIC = 'QFI\xfb';
export const ENTRY = 8;
export const Header = struct({
  magic: text(4),
  version: be32,
  backingFile: be64,
  backingFileSize: be32,
  clusterBits: be32,
  size: be64,
  cryptMethod: be32,
  l1Size: be32,
  l1Table: be64,
  refcountTable: be64,
  refcountClusters: be32,
  snapshots: bytes(12),
  /** Only from version 3. */
  incompatibleFeatures: be64,
});

const OFFSET_MASK = 0x00ff_ffff_ffff_fe00n;
const COMPRESSED = 1n << 62n;
const ALL_ZEROS = 1n;
const LARGEST_L1_TABLE = 32 * 2 ** 20;

export function isQcow2(image: Buffer): boolean {
  return image.toString('latin1', 0, MAGIC.length) === MAGIC;
}

/** Whether a table or a cluster lies beyond the end of the file. QEMU reads zeros there, and says nothing. */
export function isCutOff(path: string): boolean {
  using file = new ImageFile(path);
  if (!file.has(0, Header.size)) return true;
  const {version, clusterBits, l1Size, l1Table, incompatibleFeatures} = Header.read(
    file.read(0, Header.size),
  );
  const l1Length = l1Size * ENTRY;
  // These may put the clusters in another file, or change the tables. QEMU itself refuses a damaged header.
  const hasFeatures = version > 2 && incompatibleFeatures !== 0;
  if (hasFeatures || clusterBits < 9 || clusterBits > 21 || l1Length > LARGEST_L1_TABLE) return false;
  const someEntry = (position: number, length: number, isBeyond: (entry: bigint) => boolean): boolean => {
    if (!file.has(position, length)) return true;
    const table = file.read(position, length);
    for (let offset = 0; offset < length; offset += ENTRY) {
      const entry = table.readBigUInt64BE(offset);
      if (entry !== 0n && isBeyond(entry)) return true;
    }
    return false;
  };
  const isClusterBeyond = (entry: bigint): boolean =>
    entry & COMPRESSED
      ? compressedStart(entry, clusterBits) >= file.size
      : !(entry & ALL_ZEROS) && Number(entry & OFFSET_MASK) >= file.size;
  return someEntry(l1Table, l1Length, table =>
    someEntry(Number(table & OFFSET_MASK), 2 ** clusterBits, isClusterBeyond),
  );
}

function compressedStart(entry: bigint, clusterBits: number): number {
  return Number(BigInt.asUintN(62 - (clusterBits - 8), entry));
}

function inflateCluster(compressed: Buffer, clusterSize: number): Buffer {
  try {
    return inflateRawSync(compressed, {finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: clusterSize});
  } catch (cause) {
    throw new ImageError('a compressed cluster is damaged', {cause});
  }
}

/** What the guest would see of an image that is whole in itself, and of `limit` bytes at most. */
export function expandQcow2(image: Buffer, limit: number): Buffer {
  const slice = (start: number, length: number): Buffer => {
    if (start + length > image.length) throw new ImageError('it is cut short');
    return image.subarray(start, start + length);
  };
  const entryAt = (offset: number): bigint => slice(offset, ENTRY).readBigUInt64BE();
  const {clusterBits, size, l1Table, ...header} = Header.read(slice(0, Header.size));
  if (header.backingFile !== 0) throw new ImageError('it has a backing file');
  if (header.cryptMethod !== 0 || (header.version > 2 && header.incompatibleFeatures !== 0))
    throw new ImageError('it uses an optional feature of the format');
  if (clusterBits < 9 || clusterBits > 21) throw new ImageError('its header is damaged');
  if (size > limit) throw new ImageError(`it holds ${size} bytes`);

  const cluster = 2 ** clusterBits;
  const perTable = cluster / ENTRY;
  const raw = Buffer.alloc(size);
  for (let index = 0; index * cluster < size; index++) {
    const table = Number(entryAt(l1Table + Math.floor(index / perTable) * ENTRY) & OFFSET_MASK);
    const entry = table === 0 ? 0n : entryAt(table + (index % perTable) * ENTRY);
    if (entry & COMPRESSED) {
      const start = compressedStart(entry, clusterBits);
      const data = inflateCluster(image.subarray(start), cluster);
      if (data.length < cluster) throw new ImageError('it is cut short');
      data.copy(raw, index * cluster);
    } else if (entry & OFFSET_MASK && !(entry & ALL_ZEROS)) {
      const length = Math.min(cluster, size - index * cluster);
      slice(Number(entry & OFFSET_MASK), length).copy(raw, index * cluster);
    }
  }
  return raw;
}
