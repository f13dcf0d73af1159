// What "series" and "bisect" share.
import type {Argv} from 'yargs';
import {InputError, messageOf} from '../base/errors.ts';
import type {Repository} from '../patches/history/repository.ts';
import type {Tester} from '../patches/history/tester.ts';
import {givenPath} from './given-path.ts';
import {type RunArguments, readRunFlags, runOptions, textOption} from './run-flags.ts';
import {selectionOptions} from './selection.ts';

export interface HistoryArguments extends RunArguments {
  repo: string;
  build: string;
  output: string[];
  clean: boolean;
  range: string | undefined;
}

export function historyOptions(yargs: Argv): Argv<HistoryArguments> {
  const {coverage: _, ...withoutCoverage} = runOptions;
  return selectionOptions(yargs).options({
    repo: {...textOption, default: '.', describe: 'Your git clone; it is only read'},
    build: {
      ...textOption,
      demandOption: true,
      describe: 'Your shell command that builds a checkout, from its top',
    },
    // nargs, so that a path after the flag is not taken for another value.
    output: {
      ...textOption,
      array: true,
      nargs: 1,
      demandOption: true,
      describe: 'The firmware, Build tree, driver or iPXE that it makes; repeat it for several',
    },
    clean: {type: 'boolean', default: false, describe: 'Build each commit from nothing'},
    range: {...textOption, describe: 'The commits, as OLD..NEW'},
    ...withoutCoverage,
    strict: {...runOptions.strict, describe: 'A new quirk is a regression too'},
    'cache-dir': {...runOptions['cache-dir'], describe: 'Where worktrees, outputs and checkpoints are kept'},
  });
}

/** `prepare` checks what it can in the repository alone, and gives the work, whose result is the exit status. */
export async function withHistory(
  argv: HistoryArguments,
  prepare: (repository: Repository) => Promise<(tester: Tester) => Promise<number>>,
): Promise<void> {
  const {openRepository} = await import('../patches/history/repository.ts');
  const {Tester} = await import('../patches/history/tester.ts');
  const {defaultCacheDir} = await import('../machine/checkpoints/store.ts');
  const {Stopping} = await import('./stopping.ts');
  const {inert} = await import('../../reports/text.ts');
  if (argv.build.trim() === '')
    throw new InputError('--build is empty; give your command, such as ./my-build.sh');
  const run = await readRunFlags(argv);
  const repository = await openRepository(givenPath('--repo', argv.repo));
  const work = await prepare(repository);
  const stopping = new Stopping();
  const {signal} = stopping;
  const say = (line: string): void => void process.stderr.write(`${inert(line)}\n`);
  const cacheDir = run.cacheDir ?? defaultCacheDir();
  const {vars, arch} = run;
  const build = {command: argv.build, outputs: argv.output, clean: argv.clean, cacheDir, vars, arch};
  const tester = await Tester.open({repository, build, run, say, signal});
  stopping.handleSignals();
  try {
    process.exitCode = await work(tester);
    tester.finish();
  } catch (error) {
    // A terminal sends its Ctrl-C to our git too, whose end may be seen before our own signal.
    await new Promise(resolve => setImmediate(resolve));
    if (!signal.aborted) throw error;
    say(`efirig: ${messageOf(signal.reason)}. The same command goes on from here`);
    process.exitCode = stopping.status;
  }
}
