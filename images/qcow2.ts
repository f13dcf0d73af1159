// QEMU's qcow2 format (its docs/interop/qcow2), as far as a firmware image and an empty overlay need it.
import {constants, inflateRawSync} from 'node:zlib';
import {ImageError} from './image-error.ts';
import {ImageFile} from './image-file.ts';

export const MAGIC = 'QFI\xfb';
export const ENTRY = 8;
/** Byte offsets of the header's big-endian fields. The last is of version 3. */
export const at = {
  version: 4,
  backingFile: 8,
  clusterBits: 20,
  size: 24,
  cryptMethod: 32,
  l1Size: 36,
  l1Table: 40,
  refcountTable: 48,
  refcountClusters: 56,
  incompatibleFeatures: 72,
};

const OFFSET_MASK = 0x00ff_ffff_ffff_fe00n;
const COMPRESSED = 1n << 62n;
const ALL_ZEROS = 1n;
const LARGEST_L1_TABLE = 32 * 2 ** 20;

export function isQcow2(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, MAGIC.length) === MAGIC;
}

/** Whether a table or a cluster lies beyond the end of the file. QEMU reads zeros there, and says nothing. */
export function isCutOff(path: string): boolean {
  const file = new ImageFile(path);
  try {
    const headerSize = at.incompatibleFeatures + ENTRY;
    if (!file.has(0, headerSize)) return true;
    const header = file.read(0, headerSize);
    const clusterBits = header.readUInt32BE(at.clusterBits);
    const l1Length = header.readUInt32BE(at.l1Size) * ENTRY;
    // These may put the clusters in another file, or change the tables. QEMU itself refuses a damaged header.
    const hasFeatures =
      header.readUInt32BE(at.version) > 2 && header.readBigUInt64BE(at.incompatibleFeatures) !== 0n;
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
    return someEntry(Number(header.readBigUInt64BE(at.l1Table)), l1Length, table =>
      someEntry(Number(table & OFFSET_MASK), 2 ** clusterBits, isClusterBeyond),
    );
  } finally {
    file.close();
  }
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
  const u32 = (offset: number): number => slice(offset, 4).readUInt32BE();
  const u64 = (offset: number): bigint => slice(offset, 8).readBigUInt64BE();
  const [clusterBits, size] = [u32(at.clusterBits), Number(u64(at.size))];
  if (u64(at.backingFile) !== 0n) throw new ImageError('it has a backing file');
  if (u32(at.cryptMethod) !== 0 || (u32(at.version) > 2 && u64(at.incompatibleFeatures) !== 0n))
    throw new ImageError('it uses an optional feature of the format');
  if (clusterBits < 9 || clusterBits > 21) throw new ImageError('its header is damaged');
  if (size > limit) throw new ImageError(`it holds ${size} bytes`);

  const cluster = 2 ** clusterBits;
  const perTable = cluster / ENTRY;
  const raw = Buffer.alloc(size);
  for (let index = 0; index * cluster < size; index++) {
    const table = Number(u64(Number(u64(at.l1Table)) + Math.floor(index / perTable) * ENTRY) & OFFSET_MASK);
    const entry = table === 0 ? 0n : u64(table + (index % perTable) * ENTRY);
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
