import type {CommandModule} from 'yargs';
import {changedLinesOf, type PatchCoverage} from '../../reports/patch-coverage.ts';
import {InputError} from '../base/errors.ts';
import {type ChangeArguments, changeOptions, readChangeFlags} from './change-flags.ts';
import {givenPath} from './given-path.ts';
import {textOption} from './run-flags.ts';

interface Arguments extends ChangeArguments {
  results: string;
  min: string | undefined;
  json: boolean | undefined;
}

export const coverageCommand: CommandModule<object, Arguments> = {
  command: 'coverage <results>',
  describe: "List which of a patch's changed lines ran, in a run with --coverage",
  builder: yargs =>
    yargs
      .positional('results', {type: 'string', demandOption: true, describe: "That run's --out folder"})
      .options({
        ...changeOptions,
        min: {
          ...textOption,
          describe: 'Exit 1 if less than this percentage of the changed lines with code ran',
        },
        json: {type: 'boolean', describe: 'Print JSON'},
      })
      .example('$0 coverage efirig-results --repo ~/edk2 --range origin/master.. --min 80', ''),
  async handler(argv): Promise<void> {
    const {readChange} = await import('../patches/coverage/given-change.ts');
    const {patchCoverage} = await import('../patches/coverage/changed-lines.ts');
    const {readSavedCoverage} = await import('../runner/saved-coverage.ts');
    const {changedLinesText, coverageFigure} = await import('../../reports/patch-coverage-text.ts');
    const [choice, least] = [readChangeFlags(argv), percentage(argv.min)];
    if (choice === undefined) throw new InputError('Say what has changed: --range OLD..NEW, or --patch FILE');
    const record = readSavedCoverage(givenPath('The result folder', argv.results));
    const coverage = patchCoverage((await readChange(choice)).readings, record);
    if (typeof coverage === 'string')
      throw new InputError(`${coverage}. Build them, and run the scenarios with --coverage again`);
    process.stdout.write(
      argv.json
        ? `${JSON.stringify({formatVersion: 1, ...coverage}, undefined, 2)}\n`
        : `${changedLinesText(coverage)}${coverageFigure(coverage)}\n`,
    );
    if (least !== undefined && least > 0) process.exitCode = gate(coverage, least);
  },
};

function percentage(value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (/^\d+(\.\d+)?%?$/.test(value) && Number.parseFloat(value) <= 100) return Number.parseFloat(value);
  throw new InputError(`--min takes a percentage from 0 to 100, not "${value}"`);
}

/** The exit status. A change that was not measured neither passes nor fails. */
function gate(coverage: PatchCoverage, least: number): number {
  const {ran, didNotRun, percent, changesBuild} = coverage;
  if (!changesBuild) return 0;
  if (percent === undefined)
    throw new InputError('--min cannot be judged: no changed line has code that could be measured');
  if (100 * ran < least * (ran + didNotRun)) {
    process.stderr.write(`efirig: ${percent}% is below --min ${least}\n`);
    return 1;
  }
  if (changedLinesOf(coverage).some(({reason}) => reason === 'no-symbols'))
    throw new InputError(
      '--min cannot be judged: a changed module has no symbols; keep them where it was built',
    );
  return 0;
}
