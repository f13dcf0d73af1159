// An empty qcow2 image that takes the writes to a user's disk image.
import {open, writeFile} from 'node:fs/promises';
import {hostError, ImageError, quote} from './image-error.ts';
import {ENTRY, Header, isCutOff, isQcow2, MAGIC} from './qcow2.ts';
import {roundUp} from './size.ts';

export interface BaseImage {
  format: 'raw' | 'qcow2';
  /** As the guest sees it, in bytes. */
  size: number;
}

const CLUSTER_BITS = 16;
const CLUSTER = 2 ** CLUSTER_BITS;

const otherFormats = {
  KDMV: 'VMDK',
  vhdxfile: 'VHDX',
  conectix: 'VHD',
  '<<< ': 'VDI',
  '\x1f\x8b\x08': 'gzip',
  '\xfd7zXZ': 'xz',
};

/** An ISO image counts as raw. */
export async function inspectImage(path: string): Promise<BaseImage> {
  const head = Buffer.alloc(512);
  let size: number;
  try {
    const file = await open(path, 'r');
    try {
      await file.read(head, 0, head.length, 0);
      ({size} = await file.stat());
    } finally {
      await file.close();
    }
  } catch (error) {
    throw hostError('read the disk image', path, error);
  }
  const signature = head.toString('latin1');
  if (isQcow2(head) && isCutOff(path))
    throw new ImageError(
      `${quote(path)} is a qcow2 image that is cut off after ${size} bytes. Copy or download it again.`,
    );
  if (isQcow2(head)) return {format: 'qcow2', size: Header.read(head).size};
  const other = Object.entries(otherFormats).find(([magic]) => signature.startsWith(magic))?.[1];
  if (other !== undefined) {
    throw new ImageError(
      `${quote(path)} is a ${other} file. Unpack or convert it to a raw, qcow2 or ISO image.`,
    );
  }
  if (size === 0) throw new ImageError(`The disk image ${quote(path)} is empty, or is no regular file.`);
  return {format: 'raw', size: roundUp(size, 512)};
}

/** The overlay names no backing file; QEMU is told that when it opens it. */
export async function writeOverlay(path: string, size: number): Promise<void> {
  const l1Size = Math.ceil(size / ((CLUSTER / ENTRY) * CLUSTER));
  const [refcountTable, refcountBlock, l1Table] = [CLUSTER, 2 * CLUSTER, 3 * CLUSTER];
  const image = Buffer.alloc(l1Table + roundUp(l1Size * ENTRY, CLUSTER));
  const tables = {l1Size, l1Table, refcountTable, refcountClusters: 1};
  Header.write(image, 0, {magic: MAGIC, version: 2, clusterBits: CLUSTER_BITS, size, ...tables});
  image.writeBigUInt64BE(BigInt(refcountBlock), refcountTable);
  for (let cluster = 0; cluster < image.length / CLUSTER; cluster++)
    image.writeUInt16BE(1, refcountBlock + cluster * 2);
  await writeFile(path, image);
}
