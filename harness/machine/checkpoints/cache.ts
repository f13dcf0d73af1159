// The checkpoints that this process has at hand. Machines that want the same one share one boot.
import {rmSync} from 'node:fs';
import {join} from 'node:path';
import {HostError, messageOf} from '../../base/errors.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import {packRam, unpackRam} from './ram.ts';
import {CheckpointStore, type StoredCheckpoint} from './store.ts';

export interface Checkpoint extends Omit<StoredCheckpoint, 'ram'> {
  /** The guest's memory. Machines map it privately, so they load only what they touch and change nothing. */
  ramPath: string;
  /** The file stays until this is called, once QEMU has it open. */
  release(): void;
}

/** Its file is the cache's from then on. Undefined if the firmware does not get that far. */
export type Made = Omit<Checkpoint, 'release'> | undefined;

interface Entry {
  ready: Promise<Made>;
  users: number;
}

/** Each has about 40 MB in the temporary folder, and 5 MB in memory. */
const mostAtHand = 8;

const writes = new Set<Promise<void>>();
const caches = new Map<string, CheckpointCache>();
let replacement: ((folder: string) => CheckpointSource) | undefined;

export type CheckpointSource = Pick<CheckpointCache, 'has' | 'get'>;

export class CheckpointCache {
  readonly #store: CheckpointStore;
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();

  private constructor(folder: string) {
    this.#store = new CheckpointStore(folder);
  }

  /** For a worker, which uses its dispatcher's caches and has none of its own. */
  static replaceWith(sourceIn: (folder: string) => CheckpointSource): void {
    replacement = sourceIn;
  }

  static in(folder: string): CheckpointSource {
    if (replacement !== undefined) return replacement(folder);
    const cache = caches.get(folder) ?? new CheckpointCache(folder);
    caches.set(folder, cache);
    return cache;
  }

  /** Machines start while a new checkpoint is still being written. This waits for that. */
  static async written(): Promise<void> {
    await Promise.all(writes);
  }

  /** Whether it is at hand, on its way or on disk, though it may turn out to be damaged. */
  async has(key: string): Promise<boolean> {
    return this.#entries.has(key) || (await this.#store.has(key));
  }

  async get(key: string, ramSize: number, make: () => Promise<Made>): Promise<Checkpoint | undefined> {
    const entry = this.#entries.get(key) ?? {ready: this.#fetch(key, ramSize, make), users: 0};
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    entry.users++;
    const release = (): void => {
      entry.users--;
      this.#trim();
    };
    const checkpoint = await entry.ready.catch((error: unknown) => {
      // Another machine that waited for it may have asked again already.
      if (this.#entries.get(key) === entry) this.#entries.delete(key);
      throw error;
    });
    if (checkpoint !== undefined) return {...checkpoint, release};
    release();
    return undefined;
  }

  async #fetch(key: string, ramSize: number, make: () => Promise<Made>): Promise<Made> {
    const stored = await this.#store.read(key);
    if (stored === undefined) {
      const made = await make();
      if (made !== undefined) this.#write(key, made);
      return made;
    }
    const ramPath = join(temporaryFolder(), 'ram');
    await unpackRam(stored.ram, ramPath, ramSize).catch((error: unknown) => {
      throw new HostError(
        `Cannot unpack a checkpoint into the temporary folder; make room there, or set TMPDIR. ${messageOf(error)}`,
      );
    });
    // Copies, since a part of the entry would keep the whole of it in memory.
    const {state, mailbox, serial, debug, translated} = stored;
    return {
      ramPath,
      state: Buffer.from(state),
      mailbox: Buffer.from(mailbox),
      serial: Buffer.from(serial),
      debug: Buffer.from(debug),
      translated: Buffer.from(translated),
    };
  }

  #write(key: string, made: NonNullable<Made>): void {
    const write: Promise<void> = packRam(made.ramPath)
      .then(ram => this.#store.write(key, {...made, ram}))
      // That only makes a later run slower.
      .catch(() => {})
      .finally(() => writes.delete(write));
    writes.add(write);
  }

  #trim(): void {
    for (const [key, {ready, users}] of [...this.#entries].slice(0, -mostAtHand)) {
      if (users > 0) continue;
      this.#entries.delete(key);
      void ready.then(checkpoint => checkpoint && rmSync(checkpoint.ramPath, {force: true}));
    }
  }
}
