// Bounds-checked reads from an image, whose every offset may be wrong.
import {closeSync, constants, fstatSync, openSync, readSync} from 'node:fs';
import {damaged, ImageError, onHost, quote} from './image-error.ts';

export class ImageFile {
  readonly name: string;
  readonly size: number;
  readonly #ownsFd: boolean;
  #fd: number | undefined;

  /** A descriptor stays the caller's: it is neither moved nor closed. */
  constructor(source: string | number) {
    this.#ownsFd = typeof source === 'string';
    this.name = typeof source === 'string' ? source : `file descriptor ${source}`;
    // Without O_NONBLOCK, opening a named pipe would wait for a writer.
    const fd =
      typeof source === 'string'
        ? onHost('read', source, () => openSync(source, constants.O_RDONLY | constants.O_NONBLOCK))
        : source;
    this.#fd = fd;
    const stats = fstatSync(fd);
    this.size = stats.size;
    if (!stats.isFile()) {
      this.close();
      throw new ImageError(`${quote(this.name)} is not a regular file. Name a raw disk image.`);
    }
  }

  has(position: number, length: number): boolean {
    return position >= 0 && position + length <= this.size;
  }

  read(position: number, length: number): Buffer {
    const fd = this.#fd;
    if (fd === undefined) throw new ImageError(`${quote(this.name)} is closed. Open it again to read it.`);
    const buffer = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const count = onHost('read', this.name, () =>
        readSync(fd, buffer, done, length - done, position + done),
      );
      if (count === 0) throw damaged(`it is cut short before byte ${position + length}`);
      done += count;
    }
    return buffer;
  }

  close(): void {
    if (this.#ownsFd && this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
