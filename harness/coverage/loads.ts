// Works out which program each block of code belongs to, from the block's own bytes.
//
// The firmware lists no images of SEC, PEI or SMM, and forgets those that it unloads. But every program first runs at
// its entry point. So a block that equals the code there begins a *load* of that program, which fixes its address.
// Several programs may begin alike. They are then *rivals*, and the blocks that follow tell them apart.
import type {Block} from '../qemu/translated-code.ts';
import type {Program} from './program.ts';

export interface Load {
  program: Program;
  /** The address of the program's first instruction. */
  start: number;
  /** Those that ran within it and equal its code. */
  blocks: Block[];
}

interface OpenLoad extends Load {
  mismatches: number;
  mismatchesInARow: number;
  hasEnded: boolean;
}

const pageSize = 4096;
/**
 * A program may patch a few of its own instructions, as edk2's SMM code does. So many blocks that differ, one after
 * the other, mean that other code has taken its place. So many that are equal do not come by chance.
 */
const tellingCount = 8;

export function findLoads(blocks: readonly Block[], programs: readonly Program[]): Load[] {
  const rivalries: OpenLoad[][] = [];
  const loadsByPage = new Map<number, OpenLoad[]>();
  const programsByFirstByte = new Map<number | undefined, Program[]>();
  for (const program of programs) append(programsByFirstByte, program.code[program.entryOffset], program);

  for (const block of blocks) {
    const around = (loadsByPage.get(Math.floor(block.address / pageSize)) ?? []).filter(
      ({program, start, hasEnded}) =>
        !hasEnded && start <= block.address && block.address < start + program.code.length,
    );
    const owners = around.filter(({program, start}) => program.has(block.address - start, block.code));
    const mayBeEntry = owners.every(({program, start}) => start + program.entryOffset === block.address);
    const beginning = (mayBeEntry ? (programsByFirstByte.get(block.code[0]) ?? []) : []).filter(program =>
      program.has(program.entryOffset, block.code),
    );
    for (const load of around) {
      if (beginning.length > 0) load.hasEnded = true;
      else note(load, owners.includes(load) ? block : undefined);
    }
    if (beginning.length === 0) continue;
    const rivals = beginning.map(program => begin(program, block));
    rivalries.push(rivals);
    for (const load of rivals) {
      const end = load.start + load.program.code.length;
      for (let page = Math.floor(load.start / pageSize); page * pageSize < end; page++)
        append(loadsByPage, page, load);
    }
  }
  return rivalries.flatMap(winnersOf);
}

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (lists.get(key)?.push(value) === undefined) lists.set(key, [value]);
}

function begin(program: Program, entry: Block): OpenLoad {
  const start = entry.address - program.entryOffset;
  return {program, start, blocks: [entry], mismatches: 0, mismatchesInARow: 0, hasEnded: false};
}

/** A block has run within the load. It is given if it equals the program's code. */
function note(load: OpenLoad, equalBlock: Block | undefined): void {
  if (equalBlock !== undefined) {
    load.blocks.push(equalBlock);
    load.mismatchesInARow = 0;
    return;
  }
  load.mismatches++;
  load.hasEnded = ++load.mismatchesInARow >= tellingCount;
}

/** There are several only if all the code that ran is the same in each. */
function winnersOf(rivals: readonly OpenLoad[]): Load[] {
  const credible = rivals.filter(
    ({program, blocks, mismatches}) => mismatches === 0 || (program.isGiven && blocks.length >= tellingCount),
  );
  const most = Math.max(...rivals.map(({blocks}) => blocks.length));
  const best = credible.filter(({blocks}) => blocks.length === most);
  const given = best.filter(({program}) => program.isGiven);
  return given.length > 0 ? given : best;
}
