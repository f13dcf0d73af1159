// The source lines of one program, and the places in its code at which each begins.
import {stat} from 'node:fs/promises';
import {readStatements} from '../symbols/line-table.ts';

/** The compiler's own names for code that has no source, and the files that edk2's build writes. */
const generatedFile = /(^|\/)(<.*>|AutoGen\.[ch])$/;

export interface Line {
  file: string;
  line: number;
}

export class Statements {
  readonly symbolFile: string;
  readonly builtAtMs: number;
  /** Each once, however often it was inlined. */
  readonly lines: Line[] = [];
  /** In ascending order. */
  readonly #offsets: Uint32Array;
  /** For each offset, an index into `lines`. */
  readonly #lineIndexes: Uint32Array;

  private constructor(
    symbolFile: string,
    builtAtMs: number,
    rows: (Line & {address: number})[],
    shift: number,
  ) {
    this.symbolFile = symbolFile;
    this.builtAtMs = builtAtMs;
    const indexes = new Map<string, number[]>();
    this.#offsets = Uint32Array.from(rows, ({address}) => address + shift);
    this.#lineIndexes = Uint32Array.from(rows, ({file, line}) => {
      const ofFile = indexes.get(file) ?? [];
      indexes.set(file, ofFile);
      ofFile[line] ??= this.lines.push({file, line}) - 1;
      return ofFile[line];
    });
  }

  /** Nothing if the file has no line table. `shift` leads from an address in it to an offset in the program's code. */
  static async read(path: string, elf: Buffer, shift: number): Promise<Statements | undefined> {
    const rows = readStatements(elf)
      .filter(({address, file}) => address + shift >= 0 && !generatedFile.test(file))
      .sort((a, b) => a.address - b.address);
    return rows.length > 0 ? new Statements(path, (await stat(path)).mtimeMs, rows, shift) : undefined;
  }

  /** Adds to `found` the indexes of the lines that begin in these bytes of the code. */
  addLinesIn(offset: number, size: number, found: Set<number>): void {
    const offsets = this.#offsets;
    let [low, high] = [0, offsets.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((offsets[middle] as number) < offset) low = middle + 1;
      else high = middle;
    }
    for (let at = low; at < offsets.length && (offsets[at] as number) < offset + size; at++)
      found.add(this.#lineIndexes[at] as number);
  }
}
