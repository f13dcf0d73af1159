// Holds the lines that a change adds or alters against a coverage record.

import {counted} from '../../../reports/counted.ts';
import {
  type Coverage,
  type CoveredFile,
  noCases,
  type SourceFunction,
} from '../../../reports/coverage/record.ts';
import {
  type ChangedLine,
  type LineGroup,
  type PatchCoverage,
  withTotals,
} from '../../../reports/patch-coverage.ts';
import {codeLinesIn, functionAt, functionsIn, withoutComments} from '../../coverage/c-source.ts';
import {type ChangedFile, isSource} from './changed-files.ts';
import {hasText, recordedFile} from './recorded-file.ts';
import {statementsIn} from './statements.ts';

type Build = Pick<Coverage, 'files' | 'modules'>;
type LineState = Omit<ChangedLine, 'line' | 'text'>;

/** By the first of `readings` that the build was made from. If there is none, a sentence that says why. */
export function patchCoverage(readings: readonly ChangedFile[][], build: Build): PatchCoverage | string {
  const files = readings.find(each => mismatchOf(each, build) === undefined);
  if (files === undefined) return mismatchOf(readings[0] ?? [], build) as string;
  return withTotals(
    files.map(file => describeFile(file, build)),
    files.some(changesBuild),
  );
}

function mismatchOf(files: readonly ChangedFile[], build: Build): string | undefined {
  const causes = files.filter(isSource).flatMap(({path, before, after}) => {
    const file = recordedFile(build, after, before);
    if (file === undefined) return [];
    // Another file of the change may have taken its place.
    if (after === undefined)
      return files.some(other => hasText(file, other.after))
        ? []
        : `it has ${path}, which the change deletes`;
    if (file.text === undefined) return `the run could not read ${file.tree}/${file.path}`;
    if (hasText(file, after)) return file.doubt === undefined ? [] : `${path}: ${file.doubt}`;
    return `its ${path} ${hasText(file, before) ? 'is the one from before' : 'differs from the one after'} the change`;
  });
  if (causes.length === 0) return undefined;
  const more = causes.length > 1 ? ` (and ${causes.length - 1} more)` : '';
  return `The build that ran was not made from the changed sources: ${causes[0]}${more}`;
}

function codeLinesOf({kind}: ChangedFile, text = ''): Set<number> {
  return codeLinesIn(kind === 'assembly' ? text.replace(/^[ \t]*;.*/gm, '') : text);
}

/** Not by its hunks alone: two new lines that open and close a comment switch off all that is between them. */
function changesBuild(file: ChangedFile): boolean {
  const {kind, before, after} = file;
  if (!isSource(file)) return kind === 'other';
  const [oldCode, newCode] = [before, after].map(version => {
    const code = codeLinesOf(file, version?.text);
    return version?.text.split('\n').filter((_, index) => code.has(index + 1)) ?? [];
  });
  return before?.path !== after?.path || oldCode?.join('\n') !== newCode?.join('\n');
}

function describeFile(file: ChangedFile, build: Build): PatchCoverage['files'][number] {
  const {path, before, after} = file;
  const renamedFrom = before && before.path !== path ? before.path : undefined;
  if (after === undefined) return {path, note: 'deleted', functions: []};
  if (!isSource(file)) return {path, renamedFrom, note: 'not C or assembly, so not measured', functions: []};
  const recorded = recordedFile(build, after, before);
  if (recorded !== undefined || file.kind === 'header')
    return {path, renamedFrom, functions: groupsOf(file, recorded, 'not-in-build')};
  const unmeasured = build.modules.filter(({symbols}) => symbols === undefined);
  const own = unmeasured.find(({name}) => file.moduleNames.includes(name));
  const note = own
    ? `its module ${own.name} has no symbols${own.problem ? ` (${own.problem})` : ''}`
    : `no code in this build${unmeasured.length > 0 ? ` (${counted(unmeasured.length, 'module')} without symbols not searched)` : ''}`;
  return {path, renamedFrom, note, functions: groupsOf(file, undefined, own ? 'no-symbols' : 'not-in-build')};
}

/** `absence` is the reason to give for a function of which the build has no code at all. */
function groupsOf(
  file: ChangedFile,
  recorded: CoveredFile | undefined,
  absence: 'not-in-build' | 'no-symbols',
): LineGroup[] {
  const [oldText, text] = [file.before?.text ?? '', file.after?.text ?? ''];
  const [oldFunctions = [], functions = []] =
    file.kind === 'assembly' ? [] : [oldText, text].map(functionsIn);
  const [oldCodeLines, codeLines] = [codeLinesOf(file, oldText), codeLinesOf(file, text)];
  const [lines, code] = [text.split('\n'), withoutComments(text).split('\n')];
  const hasRun = new Map(recorded?.lines.map((line, at) => [line, recorded.reachedBy[at] !== noCases]));
  const runsIn = (own: SourceFunction | undefined): boolean[] =>
    [...hasRun].filter(([line]) => own && functionAt([own], line)).map(([, ran]) => ran);

  const stateOf = (line: number): LineState => {
    if (hasRun.has(line)) return {state: hasRun.get(line) ? 'ran' : 'did-not-run'};
    if (!codeLines.has(line)) return {state: 'no-code', reason: 'comment'};
    if (file.kind === 'assembly') return {state: 'no-code', reason: recorded ? 'declaration' : absence};
    const own = functionAt(functions, line);
    const statement = own && statementsIn(code, own).find(each => each.lines.includes(line));
    if (own === undefined || statement === undefined) return {state: 'no-code', reason: 'declaration'};
    if (runsIn(own).length === 0) return {state: 'no-code', reason: absence};
    // edk2 puts each argument on a line of its own, and the compiler gives the code of them all to the first.
    const measured = statement.lines.filter(each => hasRun.has(each));
    const [partOf] = measured;
    if (partOf !== undefined && !measured.some(each => hasRun.get(each)))
      return {state: 'did-not-run', partOf};
    if (partOf !== undefined && !statement.branches && measured.every(each => hasRun.get(each)))
      return {state: 'ran', partOf};
    const mayBeLeftOut = code.slice(own.firstLine, own.lastLine).some(each => /^\s*#\s*if/.test(each));
    // Wherever the compiler has put its code, that is in a function which never ran.
    if (!mayBeLeftOut && !runsIn(own).includes(true)) return {state: 'did-not-run'};
    return {state: 'no-code', reason: 'optimised'};
  };

  const groups = new Map<string | undefined, LineGroup>();
  const groupOf = (name: string | undefined): LineGroup => {
    const runs = groups.has(name) ? [] : functions.filter(each => each.name === name).flatMap(runsIn);
    const entered = runs.length > 0 ? runs.includes(true) : undefined;
    const group = groups.get(name) ?? {name, entered, lines: [], removed: []};
    groups.set(name, group);
    return group;
  };
  for (const {removed, added, follows} of file.hunks) {
    for (const line of added)
      groupOf(functionAt(functions, line)?.name).lines.push({
        line,
        ...stateOf(line),
        text: lines[line - 1] ?? '',
      });
    if (added.some(line => codeLines.has(line))) continue;
    const owners = removed
      .filter(line => oldCodeLines.has(line))
      .map(line => functionAt(oldFunctions, line)?.name);
    for (const name of new Set(owners))
      groupOf(name).removed.push({follows, count: owners.filter(each => each === name).length});
  }
  return [...groups.values()];
}
