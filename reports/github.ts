// Annotations and the step summary of GitHub Actions.
import {appendFileSync} from 'node:fs';
import {relative, resolve, sep} from 'node:path';
import {code, html} from './markdown.ts';
import {describeQemu, describeQuirks, isQuirky, nameOf, type Result, type Results} from './results.ts';
import {countsText, inert, isBad} from './text.ts';

// GitHub shows ten errors of a step, and drops a step's summary of more than 1 MiB.
const mostAnnotations = 10;
const summaryBytes = 512 * 1024;
const longestText = 4000;

interface GithubOptions {
  strict: boolean;
}

/** Does nothing outside GitHub Actions. */
export function reportToGithub(record: Results, options: GithubOptions, log: NodeJS.WritableStream): void {
  const {GITHUB_ACTIONS, GITHUB_WORKSPACE} = process.env;
  if (GITHUB_ACTIONS !== 'true') return;
  log.write(annotations(record, {...options, workspace: GITHUB_WORKSPACE || process.cwd()}));
  appendStepSummary(stepSummary(record, options), log);
}

/** Does nothing outside GitHub Actions. */
export function appendStepSummary(markdown: string, log: NodeJS.WritableStream): void {
  const {GITHUB_ACTIONS, GITHUB_STEP_SUMMARY} = process.env;
  try {
    if (GITHUB_ACTIONS === 'true' && GITHUB_STEP_SUMMARY) appendFileSync(GITHUB_STEP_SUMMARY, markdown);
  } catch (error) {
    // As in a container that was given the variable and not the file. The verdict does not depend on it.
    log.write(command('warning', {title: 'efirig'}, `The step summary could not be written: ${error}`));
  }
}

/** Files are named from `workspace`, the root of the checkout. */
export function annotations(
  record: Results,
  {strict, workspace}: GithubOptions & {workspace: string},
): string {
  const bad = record.results.filter(result => isBad(result, strict));
  const shown = bad.length > mostAnnotations ? bad.slice(0, mostAnnotations - 1) : bad;
  const lines = shown.map(result => {
    const [, path, line = ''] = /^(.+):(\d+)$/.exec(result.location ?? '') ?? [];
    const file = path && relative(workspace, resolve(path)).replaceAll(sep, '/');
    const where = file && !file.startsWith('../') && {file, line};
    return command('error', {...where, title: nameOf(result)}, explanation(result));
  });
  const rest = bad.length - shown.length;
  if (rest > 0)
    lines.push(command('error', {title: 'efirig'}, `${rest} more did not pass; see the summary.`));
  if (record.unfinished > 0)
    lines.push(command('warning', {title: 'efirig'}, `The run ended with ${record.unfinished} not run.`));
  return lines.join('');
}

function command(name: string, properties: Record<string, string>, message: string): string {
  const escaped = (text: string, special: RegExp): string => inert(text).replace(special, encodeURIComponent);
  const list = Object.entries(properties).map(([key, value]) => `${key}=${escaped(value, /[%\n:,]/g)}`);
  return `::${name} ${list.join(',')}::${escaped(message, /[%\n]/g)}\n`;
}

function explanation(result: Result): string {
  const message = isQuirky(result) ? describeQuirks(result).join('\n') : result.message;
  const known = result.status === 'known' ? `Known issue ${result.knownIssue}: ` : '';
  return `${known}${shortened(message)}\nAgain: ${result.again}`;
}

function shortened(text: string): string {
  return text.length > longestText ? `${text.slice(0, longestText)}…` : text;
}

export function stepSummary(record: Results, {strict}: GithubOptions): string {
  const {results, firmware, unfinished} = record;
  const bad = results.filter(result => isBad(result, strict));
  const excused = results.filter(result => !isBad(result, strict));
  const blocks = [
    `### ${bad.length > 0 || unfinished > 0 ? '❌' : '✅'} efirig: ${countsText(record)}`,
    `<p>${code(firmware.path)} (${code(firmware.sha256.slice(0, 8))}) on QEMU ${html(describeQemu(record))}</p>`,
    ...bad.map((result, index) => {
      const text = `${result.location ? `${result.location}  ` : ''}${explanation(result)}`;
      const label = isQuirky(result) ? 'quirks' : result.status;
      const heading = `<summary><b>${label}</b> ${code(nameOf(result))}</summary>`;
      return `<details${index < 3 ? ' open' : ''}>${heading}<pre>${html(text)}</pre></details>`;
    }),
    ...list('Known issues', excused, 'known', ({knownIssue = ''}) => knownIssue),
    ...list('Skipped', excused, 'skipped', ({message}) => message),
  ];
  let size = 0;
  const fitting = blocks.filter(block => {
    size += Buffer.byteLength(block) + 2;
    return size <= summaryBytes;
  });
  if (fitting.length < blocks.length) fitting.push('The rest is in `report.html`.');
  return `\n${fitting.join('\n\n')}\n`;
}

function list(title: string, results: Result[], status: string, why: (result: Result) => string): string[] {
  const items = results
    .filter(result => result.status === status)
    .map(result => `<li>${code(nameOf(result))}: ${code(shortened(why(result)))}</li>`);
  return items.length === 0
    ? []
    : [`<details><summary>${title} (${items.length})</summary><ul>${items.join('')}</ul></details>`];
}
