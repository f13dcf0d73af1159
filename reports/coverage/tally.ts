// Counts the lines that ran, in the same way for every report.
import {type CoveredFile, noCases, type SourceFunction} from './record.ts';
import type {Tally} from './share.ts';

export interface Line {
  number: number;
  /** 1 if it ran, else 0. How often it ran is not measured. */
  hits: 0 | 1;
}

export interface FunctionWithLines extends SourceFunction {
  /** Empty if the build has no code of this function. */
  lines: Line[];
}

/** The lines that have code. */
export function linesOf({lines, reachedBy}: CoveredFile): Line[] {
  return lines.map((number, index) => ({number, hits: (reachedBy[index] ?? noCases) === noCases ? 0 : 1}));
}

export function functionsOf(file: CoveredFile): FunctionWithLines[] {
  const lines = linesOf(file);
  return file.functions.map(each => ({
    ...each,
    lines: lines.filter(({number}) => number >= each.firstLine && number <= each.lastLine),
  }));
}

/**
 * The functions that have code, under names that differ: readers of LCOV and Cobertura take two functions of one name
 * for the same. A file can define a name twice, in the branches of an `#if` that modules take differently.
 */
export function builtFunctionsOf(file: CoveredFile): FunctionWithLines[] {
  const built = functionsOf(file).filter(({lines}) => lines.length > 0);
  return built.map((each, index) => {
    const isFirst = built.findIndex(({name}) => name === each.name) === index;
    return isFirst ? each : {...each, name: `${each.name}@${each.firstLine}`};
  });
}

export function tallyOf(lines: readonly Line[]): Tally {
  return {ran: lines.reduce((sum, {hits}) => sum + hits, 0), total: lines.length};
}

export const fileTally = (file: CoveredFile): Tally => tallyOf(linesOf(file));
