// The files that sum up a series or a bisection. As with a run's reports, a file of the user's is never replaced.
import {rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {type Series, seriesTable} from '../../../reports/series.ts';
import {seriesCoverLetter, seriesPullRequest, summaryOpenings} from '../../../reports/series-summary.ts';
import {HostError, messageOf} from '../../base/errors.ts';
import {refuseForeign} from '../../runner/out-folder.ts';
import type {Bisection} from './bisect.ts';

/** Our JSON files begin with their version, and then a key of their own. */
const opensWith = (key: string, text: string): boolean =>
  text.startsWith(`{\n  "formatVersion": 1,\n  "${key}": `);

const json = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;

export function checkSeriesFiles(out: string): void {
  const text = refuseForeign(join(out, 'series.json'), text => opensWith('ids', text));
  // The table has no mark of its own, but it follows from the record.
  refuseForeign(join(out, 'series.txt'), table => text !== undefined && table === tableOf(text));
  refuseForeign(join(out, 'summary.txt'), summary => summary.startsWith(summaryOpenings.text));
  refuseForeign(join(out, 'summary.md'), summary => summary.startsWith(summaryOpenings.markdown));
}

/** Once the runs that they tell of are about to be replaced. Were this command stopped, they would pass for its own. */
export function clearSeriesFiles(out: string): void {
  checkSeriesFiles(out);
  // The table first, since only the record shows it to be ours.
  for (const name of ['series.txt', 'series.json', 'summary.txt', 'summary.md'])
    rmSync(join(out, name), {force: true});
}

export function saveSeries(out: string, series: Series): void {
  // A build is long enough for a file to have been put there since.
  checkSeriesFiles(out);
  write(join(out, 'series.json'), json(series));
  write(join(out, 'series.txt'), seriesTable(series));
  write(join(out, 'summary.txt'), seriesCoverLetter(series));
  write(join(out, 'summary.md'), seriesPullRequest(series));
}

export function checkBisectionFile(out: string): void {
  refuseForeign(join(out, 'bisect.json'), text => opensWith('change', text));
}

export function clearBisectionFile(out: string): void {
  checkBisectionFile(out);
  rmSync(join(out, 'bisect.json'), {force: true});
}

export function saveBisection(out: string, bisection: Bisection): void {
  checkBisectionFile(out);
  write(join(out, 'bisect.json'), json(bisection));
}

function tableOf(record: string): string | undefined {
  try {
    return seriesTable(JSON.parse(record));
  } catch {
    return undefined;
  }
}

function write(file: string, content: string): void {
  try {
    writeFileSync(file, content);
  } catch (error) {
    throw new HostError(`Cannot write ${file} (${messageOf(error)}); make room, and run this again`);
  }
}
