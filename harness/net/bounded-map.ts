/** A map that forgets the entry written longest ago, so that no traffic can make it grow without bound. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  readonly #limit: number;
  readonly #onEvict: ((value: Value) => void) | undefined;

  constructor(limit: number, onEvict?: (value: Value) => void) {
    super();
    this.#limit = limit;
    this.#onEvict = onEvict;
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    super.set(key, value);
    if (this.size > this.#limit) {
      const [oldestKey, oldest] = this.entries().next().value as [Key, Value];
      this.delete(oldestKey);
      this.#onEvict?.(oldest);
    }
    return this;
  }
}
