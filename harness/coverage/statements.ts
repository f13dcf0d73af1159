// The source lines of one program, and the places in its code at which each begins.
import type {Processor} from '../platform/processor.ts';
import {type Row, readLineTable} from '../symbols/line-table.ts';
import {statementStarts} from './statement-starts.ts';

export class Statements {
  /** Each once, however often it was inlined. */
  readonly lines: {file: string; line: number}[] = [];
  /** In ascending order. */
  readonly #offsets: Uint32Array;
  /** For each offset, an index into `lines`. */
  readonly #lineIndexes: Uint32Array;

  /** `shift` leads from an address in `elf` to an offset in `code`. Throws if the line table is damaged. */
  constructor(elf: Buffer, code: Buffer, shift: number, processor: Processor) {
    const onlySetsRegisters = ({address, size}: Row): boolean =>
      processor.onlySetsRegisters(code.subarray(address + shift, address + shift + size));
    const rows = readLineTable(elf)
      .flatMap(sequence => statementStarts(sequence, onlySetsRegisters))
      .filter(({address}) => address + shift >= 0)
      // All of UEFI's errors have the same top bit, so the paths that return different ones join where that is set.
      .filter(({address}) => !processor.completesConstant?.(code.subarray(address + shift)))
      .sort((a, b) => a.address - b.address);
    const indexes = new Map<string, number[]>();
    this.#offsets = new Uint32Array(rows.length);
    this.#lineIndexes = new Uint32Array(rows.length);
    for (const [at, {address, file, line}] of rows.entries()) {
      const ofFile = indexes.get(file) ?? [];
      indexes.set(file, ofFile);
      ofFile[line] ??= this.lines.push({file, line}) - 1;
      this.#offsets[at] = address + shift;
      this.#lineIndexes[at] = ofFile[line];
    }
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
