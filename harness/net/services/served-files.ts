import {createHash} from 'node:crypto';
import {closeSync, fstatSync, openSync, readSync} from 'node:fs';
import {access, constants, stat} from 'node:fs/promises';
import {type FileContent, splitPath} from '../../../images/file-tree.ts';
import {InputError, messageOf} from '../../base/errors.ts';
import type {GivenFile} from '../../input/given-file.ts';
import {inputPath} from '../../input/host-files.ts';
import {type Bytes, bytesOf} from '../answers.ts';

export interface OpenFile {
  size: number;
  /** Fewer bytes at the end of the file. */
  read(offset: number, length: number): Buffer;
  /** Changes when the content does. */
  version(): string;
  close(): void;
}

const readAhead = 64 * 1024;
const digests = new WeakMap<Buffer, string>();

function inMemory(bytes: Buffer): OpenFile {
  return {
    size: bytes.length,
    read: (offset, length) => bytes.subarray(offset, offset + length),
    version() {
      const digest = digests.get(bytes) ?? createHash('sha1').update(bytes).digest('hex').slice(0, 16);
      digests.set(bytes, digest);
      return digest;
    },
    close() {},
  };
}

/** Clients differ on the direction of slashes and on a leading one. `..` has no meaning: a name is only a key. */
export function servedName(path: string): string {
  return splitPath(path).join('/');
}

/** The declared files. A path from the wire picks an entry here, and never reaches the host's file system. */
export class ServedFiles {
  /** The content, or its path on the host. */
  readonly #files = new Map<string, Buffer | string>();
  /** The first error in reading a host file. It is not the firmware's fault, so the NIC reports it. */
  failure: Error | undefined;
  /** The last that a guest asked for and that was there. */
  lastServed: GivenFile | undefined;

  constructor(files: Record<string, FileContent>, baseDir: string) {
    for (const [name, content] of Object.entries(files)) {
      if (typeof content === 'string') this.#files.set(servedName(name), Buffer.from(content));
      else if (content instanceof Uint8Array) {
        this.#files.set(servedName(name), Buffer.from(content.buffer, content.byteOffset, content.length));
      } else this.#files.set(servedName(name), inputPath(baseDir, content.from));
    }
  }

  async check(): Promise<void> {
    for (const [name, path] of this.#files) {
      if (typeof path !== 'string') continue;
      try {
        if (!(await stat(path)).isFile()) throw new Error('it is not a file; declare each file by itself');
        await access(path, constants.R_OK);
      } catch (error) {
        const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
        const cause = missing ? 'there is no such file; build it, or correct its "from"' : messageOf(error);
        throw new InputError(`The network cannot serve "${name}" from ${path}: ${cause}`);
      }
    }
  }

  /** Nothing if the file was not declared. A host file is read a piece at a time, so its size does not matter. */
  open(path: string): OpenFile | undefined {
    const source = this.#files.get(servedName(path));
    if (source === undefined) return undefined;
    if (typeof source !== 'string') return inMemory(source);
    const descriptor = this.#noteFailure(() => openSync(source, 'r'));
    const {size, mtimeMs} = fstatSync(descriptor);
    let [start, ahead] = [0, Buffer.alloc(0)];
    return {
      size,
      version: () => `${size.toString(16)}-${Math.round(mtimeMs * 1000).toString(16)}`,
      read: (offset, length) => {
        if (offset < start || offset + length > start + ahead.length) {
          const bytes = Buffer.allocUnsafe(Math.max(length, Math.min(readAhead, size)));
          ahead = bytes.subarray(
            0,
            this.#noteFailure(() => readSync(descriptor, bytes, 0, bytes.length, offset)),
          );
          start = offset;
        }
        return ahead.subarray(offset - start, offset - start + length);
      },
      close: () => closeSync(descriptor),
    };
  }

  /** The same, unless the scenario's answer has other content. */
  openFor(
    path: string,
    {file, body}: {file?: string | undefined; body?: Bytes | undefined},
  ): OpenFile | undefined {
    const source = body === undefined ? this.#files.get(servedName(file ?? path)) : bytesOf(body);
    if (source !== undefined) this.lastServed = {path: servedName(path), source};
    return body === undefined ? this.open(file ?? path) : inMemory(bytesOf(body));
  }

  #noteFailure<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      this.failure ??= error as Error;
      throw error;
    }
  }
}
