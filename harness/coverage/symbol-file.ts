// A program's ELF file. Its line table is read when it is first wanted, since most files in a folder never run.
import {statSync} from 'node:fs';
import {messageOf} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import type {Platform} from '../platform/platform.ts';
import {Statements} from './statements.ts';

type Content = {statements: Statements; problem?: undefined} | {statements?: undefined; problem: string};

export class SymbolFile {
  readonly path: string;
  readonly sha256: string;
  readonly builtAtMs: number;
  #content: Content | (() => Content);

  /** `shift` leads from an address in the file to an offset in `code`. */
  constructor({path, elf}: {path: string; elf: Buffer}, code: Buffer, shift: number, {processor}: Platform) {
    this.path = path;
    this.sha256 = sha256Of(elf);
    this.builtAtMs = statSync(path, {throwIfNoEntry: false})?.mtimeMs ?? 0;
    this.#content = () => {
      try {
        const statements = new Statements(elf, code, shift, processor);
        return statements.lines.length > 0
          ? {statements}
          : {problem: `${path} has no line table; compile with -g`};
      } catch (error) {
        return {problem: `the line table of ${path} cannot be read: ${messageOf(error)}`};
      }
    };
  }

  get statements(): Statements | undefined {
    return this.#read().statements;
  }

  get problem(): string | undefined {
    return this.#read().problem;
  }

  #read(): Content {
    if (typeof this.#content === 'function') this.#content = this.#content();
    return this.#content;
  }
}
