// UEFI 2.10, 13.9.
import type {Origin} from '../abi/parameters.ts';
import {load} from '../abi/type.ts';
import {
  BOOLEAN,
  inBuffer,
  method,
  optional,
  outBuffer,
  pointer,
  protocol,
  struct,
  UINT32,
  UINT64,
  UINTN,
} from '../efi.ts';

const Media = struct({
  mediaId: UINT32,
  removableMedia: BOOLEAN,
  mediaPresent: BOOLEAN,
  logicalPartition: BOOLEAN,
  readOnly: BOOLEAN,
  writeCaching: BOOLEAN,
  blockSize: UINT32,
  ioAlign: UINT32,
  lastBlock: UINT64,
  // From revisions 2 and 3 on.
  lowestAlignedLba: UINT64,
  logicalBlocksPerPhysicalBlock: UINT32,
  optimalTransferLengthGranularity: UINT32,
});

const head = {revision: UINT64, media: pointer(Media)};

const fromMedia =
  (field: 'mediaId' | 'blockSize') =>
  async ({guest, self}: Origin): Promise<number> =>
    (await load(guest, struct(head), self)).media?.[field] ?? 0;

const blocks = {
  mediaId: optional(UINT32, fromMedia('mediaId')),
  lba: UINT64,
  bufferSize: optional(UINTN, fromMedia('blockSize')),
};

export const BlockIo = protocol({
  name: 'BlockIo',
  guid: '964e5b21-6459-11d2-8e39-00a0c969723b',
  members: {
    ...head,
    reset: method({extendedVerification: optional(BOOLEAN)}),
    readBlocks: method({...blocks, buffer: outBuffer('bufferSize')}),
    writeBlocks: method({...blocks, buffer: inBuffer('bufferSize')}),
    flushBlocks: method({}),
  },
});
