// Which of a patch's changed lines ran, in words.

import {counted} from './counted.ts';
import {type ChangedLine, changedLinesOf, type LineGroup, type PatchCoverage} from './patch-coverage.ts';
import {inert} from './text.ts';

type Reason = NonNullable<ChangedLine['reason']>;

const reasonWords: Record<Reason, string> = {
  comment: 'comment',
  declaration: 'declaration',
  'not-in-build': 'not in this build',
  optimised: 'merged or optimised away',
  'no-symbols': 'no symbols',
};
/** Those for which a line does something, and yet nothing is known of it. */
const statementReasons: Reason[] = ['optimised', 'no-symbols', 'not-in-build'];

/** Such as `3 of 4 changed lines ran (75%)`, followed by all that the figure leaves out. It has no full stop. */
export function coverageFigure(coverage: PatchCoverage): string {
  const {ran, didNotRun, percent, changesBuild, files} = coverage;
  if (!changesBuild) return 'No changed line has code: only comments and documents differ';
  const lines = changedLinesOf(coverage);
  const removals = files.flatMap(({functions}) => functions.flatMap(({removed}) => removed));
  const removed = removals.reduce((sum, {count}) => sum + count, 0);
  const wholeFiles = files.filter(({functions}) => functions.length === 0).length;
  const macrosAndData = files
    .flatMap(({functions}) => functions)
    .flatMap(({name, lines}) =>
      lines.filter(
        ({reason, text}) => reason === 'declaration' && (name === undefined || /^\s*#/.test(text)),
      ),
    );
  const gaps = [
    ...statementReasons.flatMap(reason => {
      const {length} = lines.filter(line => line.reason === reason);
      return length === 0
        ? []
        : `${counted(length, 'line')} ${reason === 'no-symbols' ? 'with ' : ''}${reasonWords[reason]}`;
    }),
    ...(macrosAndData.length > 0
      ? [`${counted(macrosAndData.length, 'line')} of macros, types or data`]
      : []),
    ...(removed > 0 ? [counted(removed, 'removed line')] : []),
    ...(wholeFiles > 0 ? [counted(wholeFiles, 'other file')] : []),
  ];
  const figure =
    percent === undefined
      ? 'No changed line has code that could be measured'
      : `${ran} of ${counted(ran + didNotRun, 'changed line')} with code ran (${percent}%)`;
  return gaps.length > 0 ? `${figure}. Not measured: ${gaps.join(', ')}` : figure;
}

function groupTitle({name, entered}: LineGroup): string {
  if (name === undefined) return 'Outside functions';
  return `${name}()${entered === false ? ', which never ran' : ''}`;
}

function fileTitle({path, renamedFrom, note}: PatchCoverage['files'][number]): string {
  return `${path}${renamedFrom ? ` (was ${renamedFrom})` : ''}${note ? `: ${note}` : ''}`;
}

function stateWords({state, reason}: ChangedLine): string {
  return reason ? `no code: ${reasonWords[reason]}` : state === 'ran' ? 'ran' : 'DID NOT RUN';
}

/** Every changed line, by file and function. */
export function changedLinesText({files}: PatchCoverage): string {
  const widest = changedLinesOf({files}).reduce((most, line) => Math.max(most, stateWords(line).length), 0);
  const rowsOf = ({lines, removed, entered}: LineGroup): string[] =>
    [
      ...lines.map(each => ({
        place: each.line,
        text: `${String(each.line).padStart(8)}  ${stateWords(each).padEnd(widest)} | ${each.text}`.trimEnd(),
      })),
      ...removed.map(({follows, count}) => ({
        place: follows + 0.5,
        text: `${' '.repeat(10)}${counted(count, 'line')} removed after line ${follows}${entered ? '; the function ran' : ''}`,
      })),
    ]
      .sort((a, b) => a.place - b.place)
      .map(({text}) => text);
  const blocks = files.flatMap(file => [
    fileTitle(file),
    ...file.functions.flatMap(group => [`  ${groupTitle(group)}`, ...rowsOf(group)]),
    '',
  ]);
  return inert(blocks.map(line => `${line}\n`).join(''));
}

/** For a reviewer: a heading for each file, and under it a line for each function in which statements changed. */
export function coverageOutline({files}: PatchCoverage): {title: string; items: string[]}[] {
  const itemOf = (group: LineGroup): string[] => {
    const those = (words: string, test: (line: ChangedLine) => boolean): string[] => {
      const numbers = group.lines.filter(test).map(({line}) => line);
      return numbers.length > 0 ? [`${words} ${spans(numbers)}`] : [];
    };
    const facts = [
      ...those('ran', ({state}) => state === 'ran'),
      ...those('did not run', ({state}) => state === 'did-not-run'),
      ...statementReasons.flatMap(wanted => those(reasonWords[wanted], ({reason}) => reason === wanted)),
      ...group.removed.map(({follows, count}) => `${counted(count, 'line')} removed after ${follows}`),
    ];
    return facts.length > 0 ? [`${groupTitle(group)}: ${facts.join('; ')}`] : [];
  };
  return files.map(file => {
    const items = file.functions.flatMap(itemOf);
    return {
      title: items.length > 0 || file.note ? fileTitle(file) : `${fileTitle(file)}: no statement changed`,
      items,
    };
  });
}

/** Such as `3-5, 9`. */
function spans(numbers: readonly number[]): string {
  return numbers
    .map((number, at) => {
      const [continues, goesOn] = [numbers[at - 1] === number - 1, numbers[at + 1] === number + 1];
      return continues ? (goesOn ? '' : `-${number}`) : `${at > 0 ? ', ' : ''}${number}`;
    })
    .join('');
}
