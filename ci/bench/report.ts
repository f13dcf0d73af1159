// The reports of 1,000 results, which are those of a few real scenarios over and over.
import {statSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {pathToFileURL} from 'node:url';
import {execa} from 'execa';
import {packageRoot} from '../../harness/host/package-root.ts';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {readSavedResults} from '../../harness/runner/saved-results.ts';
import {runPage} from '../../reports/html/run-page.ts';
import type {Results} from '../../reports/results.ts';
import {launchChromium} from '../../reports/testing/chromium.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const total = 1000;
const samples = ['usb/upstream.ts', 'uefi/files.ts', 'network/pxe.ts'];

async function manyResults(out: string): Promise<Results> {
  const paths = samples.map(name => join(packageRoot, 'scenarios', name));
  await execa(process.execPath, [efirigScript, 'run', ...paths, '--out', out]);
  const {record} = readSavedResults(out);
  const results = Array.from({length: total}).flatMap((_, copy) =>
    record.results.map(result => ({...result, id: `${copy}/${result.id}`, file: `${copy}/${result.file}`})),
  );
  return {...record, results: results.slice(0, total)};
}

async function timePage(file: string): Promise<number[]> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({offline: true});
    const painted = (): Promise<unknown> =>
      page.evaluate('new Promise(done => requestAnimationFrame(() => setTimeout(done)))');
    const open = async (): Promise<void> => {
      await page.goto(pathToFileURL(file).href);
      await page.waitForSelector('.row');
      await painted();
    };
    return await race(5, open, () => page.fill('nav input', 'xhci').then(painted));
  } finally {
    await browser.close();
  }
}

export async function run(): Promise<Row[]> {
  const out = temporaryFolder();
  const record = await manyResults(out);
  const file = join(out, 'report.html');
  const [making = 0] = await race(3, async () => writeFileSync(file, runPage(record, out, {strict: false})));
  const running = record.results.reduce((sum, {durationMs}) => sum + durationMs, 0) / 1000;
  const [opening = 0, filtering = 0] = await timePage(file);
  const inChromium = (what: string, time: number, most: number): Row => ({
    what: `${what} it in Chromium`,
    efirig: showSeconds(time),

    target: `at most ${most} s`,
    met: time <= most,
  });
  return [
    {
      what: `Making report.html of 1,000 scenarios (${(statSync(file).size / 2 ** 20).toFixed(1)} MiB)`,
      efirig: showSeconds(making),
      baseline: `${showSeconds(running)} to run them one by one`,
      ratio: `${((100 * making) / running).toFixed(2)}%`,
      target: 'at most 1%',
      met: making <= running / 100,
    },
    inChromium('Opening', opening, 1),
    inChromium('Filtering', filtering, 0.2),
  ];
}
