// The record of "efirig series", and its table of patches by scenarios.
import wrapAnsi from 'wrap-ansi';
import {bootCaseId, type Change, changeTitles} from './comparison.ts';
import {counted} from './counted.ts';
import {startedOnNoDevice} from './driver-starts.ts';
import {printable} from './printable.ts';
import type {Status} from './results.ts';
import {measuredSentence} from './summary-parts.ts';
import type {Measured} from './tested.ts';

export interface SeriesCell {
  /** The verdict of each run. */
  runs: Status[];
  /** Against the last commit before that has a steady verdict. Absent if there is none. */
  change?: Change | undefined;
  message: string;
  /** Of the run that `message` is from: the folder with its results.json, relative to that of series.json. */
  folder: string;
  again: string;
}

export interface SeriesRow extends Measured {
  /** `base`, or a number such as `2/5`. */
  label: string;
  /** Absent for a patch that was not applied. */
  commit?: string | undefined;
  subject: string;
  state: 'tested' | 'does-not-boot' | 'does-not-build' | 'does-not-apply' | 'not-tested';
  /** Why it does not boot, build or apply. */
  message?: string | undefined;
  /** The build's, relative to the folder of series.json. */
  log?: string | undefined;
  /** By id. */
  cells: Record<string, SeriesCell>;
  /** The drivers that have a driver binding, and that no scenario started on a device. Absent if there is none. */
  untestedDrivers?: string[] | undefined;
  /** Such as `DEBUG_GCC`, if its binaries tell. */
  buildType?: string | undefined;
  /** Under `--coverage`: the result folder that has coverage/, relative to that of series.json. */
  coverageFolder?: string | undefined;
}

export interface Series {
  formatVersion: 1;
  ids: string[];
  rows: SeriesRow[];
  /** The shell command that tested the series. */
  command: string;
  /** Its version. */
  qemu: string;
  /** The firmware's processor. Absent if no commit has built. */
  arch?: string | undefined;
}

interface Column {
  name: string;
  ids: string[];
  /** One for each row. */
  words: string[];
}

const statusWords = {passed: 'pass', failed: 'FAIL', known: 'known', skipped: 'skip', error: 'ERROR'};
const width = 72;
// Beyond this many, scenarios that fare alike share a column.
const mostOwnColumns = 6;
const mostListedUnchanged = 3;
export const listedChanges: Change[] = ['regressed', 'error', 'flaky', 'fixed', 'newly-skipped'];

export function regressions({rows}: Series): number {
  return rows.flatMap(({cells}) => Object.values(cells)).filter(({change}) => change === 'regressed').length;
}

/** Such as `4 patches, 1 regressed, 1 not built`. */
export function seriesCounts(series: Series): string {
  const [, ...patches] = series.rows;
  const inState = (wanted: SeriesRow['state']): number =>
    patches.filter(({state}) => state === wanted).length;
  const others: [number, string][] = [
    [inState('does-not-build'), 'not built'],
    [inState('does-not-boot'), 'not booting'],
    [patches.filter(({untestedDrivers}) => untestedDrivers).length, 'not tested'],
  ];
  return [
    counted(patches.length, 'patch', 'patches'),
    `${regressions(series)} regressed`,
    ...others.filter(([total]) => total > 0).map(([total, what]) => `${total} ${what}`),
  ].join(', ');
}

/** Plain text. The table has at most 72 columns, so that it can go into a cover letter. */
export function seriesTable(series: Series): string {
  const columns = columnsOf(series);
  const heads = series.rows.map(
    ({label, commit = ''}) => `${label.padEnd(5)} ${commit.slice(0, 10).padEnd(10)}`,
  );
  const lines: string[] = [];
  for (let first = 0; first < columns.length; first += mostOwnColumns) {
    const part = columns.slice(first, first + mostOwnColumns);
    const cells = (words: string[]): string => words.map(word => word.padEnd(6)).join(' ');
    lines.push(`${' '.repeat(heads[0]?.length ?? 0)}  ${cells(part.map(({name}) => name))}`);
    for (const [index, {state, subject, untestedDrivers}] of series.rows.entries()) {
      const words = cells(part.map(column => column.words[index] ?? ''));
      const mark = state === 'tested' ? '' : `[${state.replaceAll('-', ' ')}] `;
      const middle = mark === '' ? `${words} ` : mark.padEnd(words.length + 1);
      lines.push(
        cut(`${heads[index]}  ${middle}${untestedDrivers ? '[driver not started] ' : ''}${oneLine(subject)}`),
      );
    }
    lines.push('');
  }
  for (const {name, ids, words} of columns) {
    const isSteady = new Set(words.filter(word => word !== '')).size < 2;
    const names = isSteady && ids.length > mostListedUnchanged ? [`${ids.length} scenarios`] : ids;
    const legend = names.flatMap(id =>
      wrapAnsi(oneLine(id), width - 5, {hard: true})
        .replaceAll('\n', '\n  ')
        .split('\n'),
    );
    lines.push(...legend.map((line, index) => (index === 0 ? name : '').padEnd(3) + line));
  }
  if (regressions(series) > 0) lines.push('!  regressed here');
  return `${lines.map(line => line.trimEnd()).join('\n')}\n`;
}

/** What happened at each commit, and where to look. `out` is the folder of series.json. */
export function seriesDetails({rows}: Series, out: string): string {
  const leads = ({folder, again}: SeriesCell): string[] => [
    `  Logs:  ${out}/${folder}/`,
    `  Again: ${again}`,
  ];
  const blocks = rows.flatMap(row => {
    const {label, subject, state, message = '', log, cells, untestedDrivers, coverageFolder} = row;
    const lines = untestedDrivers ? [`Not tested: ${startedOnNoDevice(untestedDrivers)}`] : [];
    if (state === 'does-not-build') lines.push(message, `Log: ${out}/${log}`);
    if (state === 'does-not-apply') lines.push('It does not apply:', indent(message));
    const boot = cells[bootCaseId];
    if (state === 'does-not-boot' && boot)
      lines.push('The firmware does not boot:', indent(message), ...leads(boot));
    for (const [id, cell] of Object.entries(state === 'tested' ? cells : {})) {
      const {change, message} = cell;
      if (change === undefined || !listedChanges.includes(change)) continue;
      lines.push(`${changeTitles[change]}: ${oneLine(id)}`);
      if (change !== 'fixed' && message !== '') lines.push(indent(message));
      if (change === 'regressed') lines.push(...leads(cell));
    }
    lines.push(...[measuredSentence(row) ?? []].flat());
    if (coverageFolder !== undefined) lines.push(`Coverage: ${out}/${coverageFolder}/coverage/index.html`);
    return lines.length === 0 ? [] : `${label} ${oneLine(subject)}\n${indent(lines.join('\n'))}\n\n`;
  });
  return printable(blocks.join(''));
}

function columnsOf({ids, rows}: Series): Column[] {
  const groups = new Map<string, Omit<Column, 'name'>>();
  for (const id of ids) {
    const words = rows.map(({state, cells}) => (state === 'tested' ? wordOf(cells[id]) : ''));
    const key = ids.length > mostOwnColumns ? words.join() : id;
    const group = groups.get(key) ?? {ids: [], words};
    group.ids.push(id);
    groups.set(key, group);
  }
  return [...groups.values()].map((group, index) => ({...group, name: letters(index)}));
}

function wordOf(cell: SeriesCell | undefined): string {
  const [first] = cell?.runs ?? [];
  if (cell === undefined || first === undefined) return '-';
  if (cell.runs.includes('error')) return statusWords.error;
  if (cell.runs.some(status => status !== first)) return 'flaky';
  return statusWords[first] + (cell.change === 'regressed' ? '!' : '');
}

function letters(index: number): string {
  return (index < 26 ? '' : letters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

function oneLine(text: string): string {
  return printable(text).replace(/\s/g, ' ');
}

function cut(line: string): string {
  const characters = [...line];
  return characters.length > width ? `${characters.slice(0, width - 3).join('')}...` : line;
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, '  ');
}
