import {type Matcher, matches} from '../input/match.ts';
import {describeNearest} from './match.ts';

interface JournalOptions<T> {
  /** Such as `frame`. */
  noun: string;
  mostItems: number;
  mostBytes: number;
  sizeOf: (item: T) => number;
  summarise: (item: T) => string;
}

const shownOnTimeout = 8;

/** The latest frames or requests, and the waits for them. A match consumes everything up to itself. */
export class Journal<T> {
  readonly #options: JournalOptions<T>;
  readonly #listeners = new Set<(item: T, index: number) => void>();
  /** By their index among all that were ever added. */
  readonly #kept = new Map<number, T>();
  #added = 0;
  #bytes = 0;
  #consumed = 0;

  constructor(options: JournalOptions<T>) {
    this.#options = options;
  }

  get items(): T[] {
    return [...this.#kept.values()];
  }

  get #dropped(): number {
    return this.#added - this.#kept.size;
  }

  add(item: T): void {
    const {mostItems, mostBytes, sizeOf} = this.#options;
    const index = this.#added++;
    this.#kept.set(index, item);
    this.#bytes += sizeOf(item);
    while (this.#kept.size > mostItems || this.#bytes > mostBytes) {
      this.#bytes -= sizeOf(this.#kept.get(this.#dropped) as T);
      this.#kept.delete(this.#dropped);
    }
    for (const listener of this.#listeners) listener(item, index);
  }

  /** Hears of every item from now on. */
  watch(listener: (item: T) => void): void {
    this.#listeners.add(listener);
  }

  /** The first match since the last one. */
  expect(matcher: Matcher<T>, signal: AbortSignal): Promise<T> {
    return this.#find(matcher, signal, this.#consumed, index => {
      this.#consumed = Math.max(this.#consumed, index + 1);
    });
  }

  /** The first match from now on. It consumes nothing. */
  next(matcher: Matcher<T>, signal: AbortSignal): Promise<T> {
    return this.#find(matcher, signal, this.#added, () => {});
  }

  #find(
    matcher: Matcher<T>,
    signal: AbortSignal,
    from: number,
    onMatch: (index: number) => void,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const listener = (item: T, index: number): void => {
        try {
          if (!matches(matcher, item)) return;
          onMatch(index);
          resolve(item);
        } catch (error) {
          reject(error);
        }
        this.#listeners.delete(listener);
      };
      this.#listeners.add(listener);
      signal.addEventListener('abort', () => {
        if (this.#listeners.delete(listener)) reject(signal.reason);
      });
      for (
        let index = Math.max(from, this.#dropped);
        index < this.#added && this.#listeners.has(listener);
        index++
      ) {
        listener(this.#kept.get(index) as T, index);
      }
    });
  }

  /** Why a wait has not ended. */
  explain(matcher?: Matcher<T>): string {
    const {noun, summarise} = this.#options;
    const {items} = this;
    if (items.length === 0) return `There has been no ${noun}.`;
    const lines = [`The last ${noun}s:`, ...items.slice(-shownOnTimeout).map(item => `  ${summarise(item)}`)];
    if (matcher === undefined) return lines.join('\n');
    const firstFresh = Math.max(0, this.#consumed - this.#dropped);
    if (typeof matcher !== 'function') {
      lines.push(...describeNearest(matcher, items.slice(firstFresh), summarise));
      const passed = items.slice(0, firstFresh).findLast(item => matches(matcher, item));
      if (passed) lines.push(`An earlier wait had already gone past ${summarise(passed)}`);
    }
    if (this.#dropped > this.#consumed) {
      lines.push(
        `The oldest ${this.#dropped} ${noun}s are no longer in memory; to match one, begin the wait earlier.`,
      );
    }
    return lines.join('\n');
  }
}
