// Checkpoints on disk. An entry is one file that appears by renaming and ends with its own checksum,
// so runs can share the folder without locks, and whatever is cut short or damaged is simply absent.
import {createHash, randomBytes} from 'node:crypto';
import {mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile} from 'node:fs/promises';
import {join} from 'node:path';
import {parseSize} from '../../../images/size.ts';
import {struct, u32} from '../../../images/struct.ts';
import {InputError, messageOf} from '../../base/errors.ts';
import {inHome} from '../../host/home.ts';
import {temporaryFolder} from '../../host/temporary.ts';

export interface StoredCheckpoint {
  /** QEMU's migration stream, which leaves out the next two. */
  state: Buffer;
  /** Packed. */
  ram: Buffer;
  mailbox: Buffer;
  /** What the guest had printed by then. */
  serial: Buffer;
  debug: Buffer;
  /** Under `coverage`, the packed blocks of code that it had run. */
  translated: Buffer;
}

const parts = ['state', 'ram', 'mailbox', 'serial', 'debug', 'translated'] as const;
const Sizes = struct({state: u32, ram: u32, mailbox: u32, serial: u32, debug: u32, translated: u32});
// Against damage, not against an attacker: this is the quickest that Node 20 has.
const checksum = {name: 'sha1', size: 20};
const entryName = /^[\da-f]{64}\.checkpoint(\.[\da-f]{12})?$/;
const abandonedMs = 3_600_000;
let madeFolder: string | undefined;

export function defaultCacheDir(): string {
  const {EFIRIG_CACHE_DIR, XDG_CACHE_HOME} = process.env;
  // With no home, checkpoints last for this process. A fixed name in /tmp could be another user's.
  return EFIRIG_CACHE_DIR || join(XDG_CACHE_HOME || inHome('.cache') || ownFolder(), 'efirig');
}

function ownFolder(): string {
  madeFolder ??= temporaryFolder();
  return madeFolder;
}

function sizeLimit(): number {
  try {
    return parseSize(process.env.EFIRIG_CACHE_SIZE || '2G');
  } catch (error) {
    throw new InputError(`EFIRIG_CACHE_SIZE: ${messageOf(error)}`);
  }
}

const sumOf = (key: string, pieces: readonly Buffer[]): Buffer =>
  pieces.reduce((hash, piece) => hash.update(piece), createHash(checksum.name).update(key)).digest();

export class CheckpointStore {
  readonly #folder: string;
  readonly #limit = sizeLimit();

  constructor(folder: string) {
    this.#folder = folder;
  }

  async has(key: string): Promise<boolean> {
    return (await stat(this.#pathOf(key)).catch(() => undefined)) !== undefined;
  }

  async read(key: string): Promise<StoredCheckpoint | undefined> {
    const path = this.#pathOf(key);
    const file = await readFile(path).catch(() => undefined);
    if (file === undefined || file.length < Sizes.size + checksum.size) return undefined;
    const body = file.subarray(0, -checksum.size);
    if (!sumOf(key, [body]).equals(file.subarray(body.length))) return undefined;
    // The time of the last use decides what goes first.
    await utimes(path, new Date(), new Date()).catch(() => {});
    let at = Sizes.size;
    const take = (size: number): Buffer => {
      at += size;
      return body.subarray(at - size, at);
    };
    const sizes = Sizes.read(body, 0);
    return Object.fromEntries(parts.map(part => [part, take(sizes[part])])) as Record<
      (typeof parts)[number],
      Buffer
    >;
  }

  /** A cache that cannot be written only makes later runs slower, so that is no error. */
  async write(key: string, checkpoint: StoredCheckpoint): Promise<void> {
    const sizes = Sizes.encode(Object.fromEntries(parts.map(part => [part, checkpoint[part].length])));
    const pieces = [sizes, ...parts.map(part => checkpoint[part])];
    const draft = `${this.#pathOf(key)}.${randomBytes(6).toString('hex')}`;
    try {
      await mkdir(this.#folder, {recursive: true, mode: 0o700});
      await writeFile(draft, [...pieces, sumOf(key, pieces)], {mode: 0o600});
      await rename(draft, this.#pathOf(key));
      await this.#trim();
    } catch {
      await rm(draft, {force: true}).catch(() => {});
    }
  }

  /** Removes the least recently used entries beyond the limit, and no file that is not an entry. */
  async #trim(): Promise<void> {
    const entries: {path: string; size: number; mtimeMs: number}[] = [];
    for (const name of await readdir(this.#folder)) {
      const [isOurs, isDraft] = entryName.exec(name) ?? [];
      const path = join(this.#folder, name);
      const status = isOurs ? await stat(path).catch(() => undefined) : undefined;
      if (status === undefined) continue;
      if (!isDraft) entries.push({path, size: status.size, mtimeMs: status.mtimeMs});
      else if (Date.now() - status.mtimeMs > abandonedMs) await rm(path, {force: true});
    }
    let total = 0;
    for (const {path, size} of entries.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
      total += size;
      if (total > this.#limit) await rm(path, {force: true});
    }
  }

  #pathOf(key: string): string {
    return join(this.#folder, `${key}.checkpoint`);
  }
}
