import {join, posix, sep} from 'node:path';
import {driverNotices} from './driver-starts.ts';
import {printable} from './printable.ts';
import {count, describeQuirks, isQuirky, nameOf, type Result, type Results, type Status} from './results.ts';

export interface TextOptions {
  /** The folder of results.json, as the user named it. */
  out: string;
  strict: boolean;
  color: boolean;
}

const red = 31;
const green = 32;
const yellow = 33;
const labels: Record<Status, [label: string, color: number]> = {
  passed: ['PASS', green],
  failed: ['FAIL', red],
  error: ['ERROR', red],
  skipped: ['SKIP', yellow],
  known: ['KNOWN', yellow],
};

/** Whether a result makes the run's exit status other than 0. */
export function isBad(result: Result, strict: boolean): boolean {
  const {status} = result;
  return status === 'failed' || status === 'error' || (strict && (status === 'known' || isQuirky(result)));
}

/** One line for a result, and under it whatever there is to explain. */
export function resultText(result: Result, {out, strict, color}: TextOptions): string {
  const failsByQuirks = strict && isQuirky(result);
  const [label, code] = failsByQuirks ? ['QUIRK', red] : labels[result.status];
  const time = result.status === 'passed' ? ` (${seconds(result.durationMs)})` : '';
  const lines: string[] = [];
  if (result.status === 'known') lines.push(`Known issue: ${result.knownIssue}`);
  if (failsByQuirks) lines.push(...describeQuirks(result));
  else if (result.quirks?.length) lines.push(`Quirks: ${result.quirks.map(({name}) => name).join(', ')}`);
  if (isBad(result, strict)) {
    if (!failsByQuirks)
      lines.push(result.location === undefined ? result.message : `${result.location}  ${result.message}`);
    const [artifact] = result.artifacts;
    if (artifact !== undefined) lines.push(`Logs:  ${join(out, artifact.split(posix.sep)[0] ?? '')}${sep}`);
    lines.push(`Again: ${result.again}`);
  } else if (result.status !== 'known' && result.message !== '') lines.push(result.message);
  const details = lines.map(line => inert(line).replace(/^(?=.)/gm, '  '));
  const heading = `${color ? `\x1b[${code}m${label}\x1b[0m` : label} ${inert(nameOf(result))}${time}`;
  return `${[heading, ...details].join('\n')}\n`;
}

/** `N passed, N failed`, then the other counts that are not zero. */
export function countsText({results, unfinished}: Results): string {
  const errors = count(results, 'error');
  const others: [number, string][] = [
    [results.filter(isQuirky).length, 'with quirks'],
    [count(results, 'known'), 'known'],
    [count(results, 'skipped'), 'skipped'],
    [errors, errors === 1 ? 'error' : 'errors'],
    [unfinished, 'not run'],
  ];
  const counts = [
    `${count(results, 'passed')} passed`,
    `${count(results, 'failed')} failed`,
    ...others.filter(([total]) => total > 0).map(([total, what]) => `${total} ${what}`),
  ];
  return counts.join(', ');
}

/** The end of a run. Its last line has the counts. */
export function unprotectedFlashWarnings({unprotectedFlash}: Results): string[] {
  const cure =
    'To have only SMM write it, give its Build tree as --firmware, or install a QEMU firmware descriptor for it.';
  return unprotectedFlash ? [`This is an SMM build, but it gets flash that any code can write. ${cure}`] : [];
}

export function summaryText(record: Results, {out, strict}: TextOptions): string {
  const {results, durationMs} = record;
  const bad = results.filter(result => isBad(result, strict));
  const recap = bad.length > 0 && results.length > 1 ? bad.map(result => `  ${nameOf(result)}`) : [];
  if (recap.length > 0) recap.unshift('Did not pass:');
  const where = `Results: ${join(out, 'report.html')} and results.json, after ${seconds(durationMs)}`;
  return inert(['', ...recap, ...driverNotices(record), where, countsText(record), ''].join('\n'));
}

// GitHub Actions obeys log lines that start with "::", and Azure Pipelines obeys "##vso[" and "##[".
export function inert(text: string): string {
  return printable(text)
    .replace(/^(\s*):(?=:)/gm, '$1\\x3a')
    .replace(/#(?=#(vso)?\[)/g, '\\x23');
}

function seconds(ms: number): string {
  return `${(ms / 1000).toFixed(1)} s`;
}
