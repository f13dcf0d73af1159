// The checkpoints that this process has at hand. Machines that want the same one share one boot.
import {type Checkpoint, CheckpointStore} from './store.ts';

/** Each is about 45 MB. */
const keptInMemory = 3;

const caches = new Map<string, CheckpointCache>();

export class CheckpointCache {
  readonly #store: CheckpointStore;
  /** The least recently used first. */
  readonly #ready = new Map<string, Checkpoint>();
  /** Those on their way, and those that could not be made. */
  readonly #pending = new Map<string, Promise<Checkpoint | undefined>>();

  private constructor(folder: string) {
    this.#store = new CheckpointStore(folder);
  }

  static in(folder: string): CheckpointCache {
    const cache = caches.get(folder) ?? new CheckpointCache(folder);
    caches.set(folder, cache);
    return cache;
  }

  /** `make` gives undefined if the firmware does not get that far. */
  async get(key: string, make: () => Promise<Checkpoint | undefined>): Promise<Checkpoint | undefined> {
    const ready = this.#ready.get(key);
    if (ready !== undefined) return this.#keep(key, ready);
    const pending = this.#pending.get(key) ?? this.#fetch(key, make);
    this.#pending.set(key, pending);
    return pending;
  }

  async #fetch(key: string, make: () => Promise<Checkpoint | undefined>): Promise<Checkpoint | undefined> {
    let checkpoint = await this.#store.read(key);
    if (checkpoint === undefined) {
      checkpoint = await make();
      if (checkpoint === undefined) return undefined;
      await this.#store.write(key, checkpoint);
    }
    this.#pending.delete(key);
    return this.#keep(key, checkpoint);
  }

  #keep(key: string, checkpoint: Checkpoint): Checkpoint {
    this.#ready.delete(key);
    this.#ready.set(key, checkpoint);
    for (const old of [...this.#ready.keys()].slice(0, -keptInMemory)) this.#ready.delete(old);
    return checkpoint;
  }
}
