// LCOV's tracefile, as geninfo(1) describes it, in the form that both lcov 1 and lcov 2 read.
import {printable} from '../printable.ts';
import type {Coverage, CoveredFile} from './record.ts';
import {builtFunctionsOf, linesOf, tallyOf} from './tally.ts';

export function lcov({files}: Coverage): string {
  return files
    .filter(({lines}) => lines.length > 0)
    .map(section)
    .join('');
}

function section(file: CoveredFile): string {
  const lines = linesOf(file);
  const {ran, total} = tallyOf(lines);
  const functions = builtFunctionsOf(file).map(({name, lines}) => ({
    name: oneLine(name),
    // lcov 2 refuses a function that starts at a line without code.
    start: lines[0]?.number,
    hits: Math.min(1, tallyOf(lines).ran),
  }));
  return [
    'TN:',
    `SF:${oneLine(file.path)}`,
    ...functions.map(({start, name}) => `FN:${start},${name}`),
    ...functions.map(({hits, name}) => `FNDA:${hits},${name}`),
    `FNF:${functions.length}`,
    `FNH:${functions.filter(({hits}) => hits > 0).length}`,
    ...lines.map(({number, hits}) => `DA:${number},${hits}`),
    `LF:${total}`,
    `LH:${ran}`,
    'end_of_record\n',
  ].join('\n');
}

// The format has no escapes.
const oneLine = (text: string): string => printable(text).replaceAll('\n', '\\x0a');
