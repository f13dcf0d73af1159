// Lets a stopped series or bisection go on. It lists the result folders written so far, and goes when all is done.
import {readFileSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {z} from 'zod';
import type {Results} from '../../../reports/results.ts';
import {stampOf} from '../../input/host-files.ts';
import {readSavedResults} from '../../runner/saved-results.ts';

const journalSchema = z.object({conditions: z.string(), folders: z.array(z.string())});

export class Journal {
  readonly #out: string;
  readonly #path: string;
  readonly #conditions: string;
  readonly #folders: string[];

  /** What was written under other `conditions` is forgotten. */
  constructor(out: string, conditions: string) {
    this.#out = out;
    this.#path = join(out, '.efirig-resume');
    this.#conditions = conditions;
    const saved = ifIntact(() => journalSchema.parse(JSON.parse(readFileSync(this.#path, 'utf8'))));
    this.#folders = saved?.conditions === conditions ? saved.folders : [];
  }

  /** The verdicts that still hold: those whose scenario and inputs have not changed since. */
  saved(): {folder: string; record: Results}[] {
    return this.#folders.flatMap(folder => {
      const record = ifIntact(() => readSavedResults(join(this.#out, folder)).record);
      if (record === undefined) return [];
      const results = record.results.filter(
        ({status, inputs}) => status !== 'error' && inputs?.every(({path, stamp}) => stampOf(path) === stamp),
      );
      return {folder, record: {...record, results}};
    });
  }

  /** A name for another result folder in `parent`. */
  unused(parent: string): string {
    let number = 1;
    while (this.#folders.includes(`${parent}/run-${number}`)) number++;
    return `${parent}/run-${number}`;
  }

  add(folder: string): void {
    this.#folders.push(folder);
    writeFileSync(this.#path, JSON.stringify({conditions: this.#conditions, folders: this.#folders}));
  }

  finish(): void {
    rmSync(this.#path, {force: true});
  }
}

/** What is missing or damaged is simply run again. */
function ifIntact<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
