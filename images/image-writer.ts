// Writes an image file in bounded memory, and keeps a checksum of what went in.
import {createCipheriv} from 'node:crypto';
import {closeSync, openSync, readSync, writeSync} from 'node:fs';
import {setImmediate} from 'node:timers/promises';
import {ImageError, onHost, quote} from './image-error.ts';
import {KiB} from './size.ts';

/** Small enough to stay in the processor's cache between the read and the write. */
const BUFFER_SIZE = 256 * KiB;
const ZEROS = Buffer.alloc(BUFFER_SIZE);
/** Synchronous calls are several times faster for small files; this bounds how long others wait for them. */
const BUFFERS_PER_TURN = 16;

export class ImageWriter {
  readonly #fd: number;
  readonly #signal: AbortSignal | undefined;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  // GMAC with a fixed key serves as a checksum that keeps up with the disk, which SHA-256 does not on
  // every processor. It only has to tell images apart, not resist forgery.
  readonly #checksum = createCipheriv('aes-128-gcm', Buffer.alloc(16), Buffer.alloc(12));
  #position = 0;
  #filled = 0;
  #buffersWritten = 0;

  /** The file must read as zeros, since zeros are not written. */
  constructor(fd: number, signal?: AbortSignal) {
    this.#fd = fd;
    this.#signal = signal;
  }

  /** Writes at once, apart from the stream and its checksum. */
  writeAt(position: number, data: Uint8Array): void {
    for (let done = 0; done < data.length; ) {
      done += writeSync(this.#fd, data, done, data.length - done, position + done);
    }
  }

  /** Sets where the stream goes, before anything is appended. */
  startStream(position: number): void {
    this.#position = position;
  }

  async append(data: Uint8Array): Promise<void> {
    await this.#append(data.length, (target, done) => {
      target.set(data.subarray(done, done + target.length));
      return target.length;
    });
  }

  async appendZeros(length: number): Promise<void> {
    await this.#append(length, target => target.fill(0).length);
  }

  async appendFile(path: string, size: number): Promise<void> {
    const fd = onHost('read', path, () => openSync(path, 'r'));
    const read = (target: Buffer): number => onHost('read', path, () => readSync(fd, target));
    const changed = (): never => {
      throw new ImageError(`${quote(path)} changed size while it was copied. Try again once it is complete.`);
    };
    try {
      await this.#append(size, target => read(target) || changed());
      if (read(Buffer.allocUnsafe(1)) > 0) changed();
    } finally {
      closeSync(fd);
    }
  }

  /** Returns the checksum of all that was appended. */
  endStream(): Buffer {
    this.#flush();
    this.#checksum.final();
    return this.#checksum.getAuthTag();
  }

  async #append(length: number, fill: (target: Buffer, done: number) => number): Promise<void> {
    for (let done = 0; done < length; ) {
      const count = fill(this.#buffer.subarray(this.#filled, this.#filled + length - done), done);
      done += count;
      this.#filled += count;
      if (this.#filled < BUFFER_SIZE) continue;
      this.#flush();
      if (++this.#buffersWritten % BUFFERS_PER_TURN === 0) await setImmediate();
      this.#signal?.throwIfAborted();
    }
  }

  #flush(): void {
    const data = this.#buffer.subarray(0, this.#filled);
    this.#checksum.setAAD(data);
    if (!data.equals(ZEROS.subarray(0, data.length))) this.writeAt(this.#position, data);
    this.#position += data.length;
    this.#filled = 0;
  }
}
