// Guest memory as a file that QEMU maps, and in the packed form that the cache keeps. Most of it is zero.
import {open} from 'node:fs/promises';
import {struct, u32} from '../../../images/struct.ts';

const pageSize = 4096;
const readSize = 4 * 2 ** 20;
const zeroPage = Buffer.alloc(pageSize);
/** So many pages follow. */
const Run = struct({firstPage: u32, pages: u32});

export async function packRam(path: string): Promise<Buffer> {
  const file = await open(path);
  const pieces: Buffer[] = [];
  const chunk = Buffer.allocUnsafe(readSize);
  try {
    for (let position = 0, length = readSize; length === readSize; position += length) {
      ({bytesRead: length} = await file.read(chunk, 0, readSize, position));
      const isUsed = (at: number): boolean => at < length && zeroPage.compare(chunk, at, at + pageSize) !== 0;
      for (let start = 0; start < length; start += pageSize) {
        let end = start;
        while (isUsed(end)) end += pageSize;
        if (end > start)
          pieces.push(
            Run.encode({firstPage: (position + start) / pageSize, pages: (end - start) / pageSize}),
            Buffer.from(chunk.subarray(start, end)),
          );
        start = end;
      }
    }
  } finally {
    await file.close();
  }
  return Buffer.concat(pieces);
}

/** Makes a sparse file. */
export async function unpackRam(packed: Buffer, path: string, size: number): Promise<void> {
  const file = await open(path, 'w');
  try {
    await file.truncate(size);
    for (let at = 0; at < packed.length; ) {
      const {firstPage, pages} = Run.read(packed, at);
      const run = packed.subarray(at + Run.size, at + Run.size + pages * pageSize);
      // A full disk may take only a part, and says so when it is given the rest.
      for (let done = 0; done < run.length; )
        done += (await file.write(run, done, run.length - done, firstPage * pageSize + done)).bytesWritten;
      at += Run.size + run.length;
    }
  } finally {
    await file.close();
  }
}
