import {join} from 'node:path';
import type {CommandModule} from 'yargs';
import {messageLine} from '../../reports/printable.ts';
import type {Series} from '../../reports/series.ts';
import {InputError} from '../base/errors.ts';
import type {Plan} from '../patches/history/series.ts';
import type {Tester} from '../patches/history/tester.ts';
import {givenPath} from './given-path.ts';
import {type HistoryArguments, historyOptions, withHistory} from './history-flags.ts';
import {runOptions, textOption} from './run-flags.ts';
import {typedCommand} from './typed-command.ts';

interface SeriesArguments extends HistoryArguments {
  patches: string | undefined;
  base: string | undefined;
}

export const seriesCommand: CommandModule<object, SeriesArguments> = {
  command: 'series [paths..]',
  describe: 'Build and test each commit of a range, or each patch of an mbox or a folder',
  builder: yargs =>
    historyOptions(yargs)
      .options({
        coverage: {
          ...runOptions.coverage,
          describe: "Say which of each patch's changed lines ran; it needs symbols",
        },
        patches: {...textOption, describe: 'An mbox, or a folder that "git format-patch" wrote'},
        base: {
          ...textOption,
          describe: 'The commit that the patches go on',
          defaultDescription: 'their base-commit, else HEAD',
        },
      })
      .conflicts('range', ['patches', 'base'])
      .example('$0 series --range origin/master.. --build ./my-build.sh --output Build', ''),
  handler: argv =>
    withHistory(argv, async repository => {
      const {commitsOf} = await import('../patches/history/repository.ts');
      const {planPatches, testSeries} = await import('../patches/history/series.ts');
      const {checkSeriesFiles, clearSeriesFiles} = await import('../patches/history/summary-files.ts');
      checkSeriesFiles(argv.out);
      const carryOut = async (tester: Tester, plan: Plan): Promise<number> => {
        clearSeriesFiles(argv.out);
        return report(await testSeries(tester, plan, typedCommand()), argv.out);
      };
      const {range, base} = argv;
      const patches = givenPath('--patches', argv.patches);
      if (patches !== undefined)
        return async tester => carryOut(tester, await planPatches(tester, patches, base));
      if (range === undefined)
        throw new InputError('Say what to test: --range OLD..NEW, or --patches MBOX|DIR');
      const commits = await commitsOf(repository, range);
      return tester => carryOut(tester, {commits, unapplied: []});
    }),
};

async function report(series: Series, out: string): Promise<number> {
  const {regressions, seriesCounts, seriesDetails, seriesTable} = await import('../../reports/series.ts');
  const {seriesPullRequest, seriesWarning} = await import('../../reports/series-summary.ts');
  const {appendStepSummary} = await import('../../reports/github.ts');
  const {startedOnNoDevice} = await import('../../reports/driver-starts.ts');
  const {inert} = await import('../../reports/text.ts');
  const table = seriesTable(series);
  (await import('../patches/history/summary-files.ts')).saveSeries(out, series);
  const warning = seriesWarning(series);
  const where = `In ${join(out, '/')}: series.json, summary.txt for a cover letter, summary.md for a pull request`;
  const details = seriesDetails(series, out.replace(/\/+$/, ''));
  process.stdout.write(
    inert(`${warning ? `${warning}.\n` : ''}\n${details}${table}\n${where}\n${seriesCounts(series)}\n`),
  );
  appendStepSummary(seriesPullRequest(series), process.stdout);
  const [, ...patches] = series.rows;
  const isBad =
    regressions(series) > 0 ||
    patches.some(({state}) => state === 'does-not-build' || state === 'does-not-boot');
  const doubtful = isBad ? [] : patches;
  const first = doubtful.find(({untestedDrivers}) => untestedDrivers);
  const unmeasured = doubtful.find(({coverageProblem}) => coverageProblem);
  const cause =
    whyIncomplete(series) ??
    (first &&
      `At ${first.label}, ${startedOnNoDevice(first.untestedDrivers ?? [])}; choose scenarios with a device that it drives`) ??
    (unmeasured && `At ${unmeasured.label}: ${unmeasured.coverageProblem}`);
  if (cause === undefined) return isBad ? 1 : 0;
  process.stderr.write(`efirig: ${inert(cause)}\n`);
  return 2;
}

function whyIncomplete({rows}: Series): string | undefined {
  const unapplied = rows.find(({state}) => state === 'does-not-apply');
  if (unapplied)
    return `Patch ${unapplied.label} does not apply; rebase it, or give --base the commit that the series is for`;
  if (rows.every(({state}) => state === 'does-not-build'))
    return 'No commit builds; correct --build and --output';
  for (const {label, cells} of rows) {
    const [id, cell] = Object.entries(cells).find(([, {runs}]) => runs.includes('error')) ?? [];
    if (cell) return `"${id}" could not be run at ${label}: ${messageLine(cell)}`;
  }
  return undefined;
}
