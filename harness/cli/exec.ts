import type {CommandModule} from 'yargs';
import {hideBin} from 'yargs/helpers';
import type {Results} from '../../reports/results.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {execOptions, refuseDoubtfulArguments, splitCommandLine} from './exec-line.ts';
import {readFirmwareFlags} from './firmware-flags.ts';
import {givenPath} from './given-path.ts';
import {Stopping} from './stopping.ts';

interface ExecArguments extends FirmwareFlags {
  application: string;
  machine: string | undefined;
  disk: string | undefined;
  timeout: string | undefined;
  strict: boolean;
  coverage: boolean | undefined;
  out: string | undefined;
}

export const execCommand: CommandModule<object, ExecArguments> = {
  command: 'exec <application>',
  describe: 'Run a UEFI application, and exit by its status',
  builder: yargs =>
    yargs
      .positional('application', {
        type: 'string',
        demandOption: true,
        describe: 'An .efi file. Its arguments follow "--"',
      })
      .options(execOptions),
  async handler(argv): Promise<void> {
    process.exitCode = await exec(argv);
  },
};

async function exec(argv: ExecArguments): Promise<number> {
  const words = hideBin(process.argv);
  const {passed: args} = splitCommandLine(words);
  await refuseDoubtfulArguments(words, args);
  const [{runScenarios}, {execCase}, {temporaryFolder}, {inert}, {ConsoleOutput}, {statusOfRun}] =
    await Promise.all([
      import('../runner/run.ts'),
      import('../runner/exec-case.ts'),
      import('../host/temporary.ts'),
      import('../../reports/text.ts'),
      import('./console-output.ts'),
      import('./run-status.ts'),
    ]);
  const {strict, timeout, coverage} = argv;
  if (coverage && argv.out === undefined)
    throw new InputError('--coverage needs a folder for its reports; add --out DIR');
  const output = new ConsoleOutput(process.stdout);
  const request = {
    application: givenPath('The application', argv.application),
    machine: givenPath('--machine', argv.machine),
    disk: givenPath('--disk', argv.disk),
    args,
    timeout,
    output,
  };
  const stopping = new Stopping();
  const {signal} = stopping;
  const record = await runScenarios(
    {
      ...readFirmwareFlags(argv),
      ...{paths: [], policies: [], tags: [], grep: undefined, jobs: 1, repeat: 1},
      ownCase: bench => execCase(request, bench),
      strict,
      coverage,
      out: givenPath('--out', argv.out) ?? temporaryFolder(),
      again: ['efirig', ...words].map(shellWord).join(' '),
    },
    {begin: () => stopping.handleSignals(), result() {}},
    signal,
  ).finally(() => output.end());
  const lines = signal.aborted ? [messageOf(signal.reason)] : await linesAbout(record);
  for (const line of lines) process.stderr.write(`efirig: ${inert(line)}\n`);
  if (signal.aborted) return stopping.status;
  return record.results[0]?.status === 'error' ? 2 : statusOfRun(record, strict);
}

/** For standard error. An application that simply succeeds gets none. */
async function linesAbout(record: Results): Promise<string[]> {
  const {countsText} = await import('../../reports/text.ts');
  const {driverNotices} = await import('../../reports/driver-starts.ts');
  const {describeQuirks} = await import('../../reports/results.ts');
  const [own, ...unitTests] = record.results;
  if (own === undefined) return [];
  return [
    ...(own.message === '' ? [] : [own.message]),
    ...describeQuirks(own),
    ...driverNotices(record),
    ...(unitTests.length > 0 ? [`Unit tests: ${countsText({...record, results: unitTests})}`] : []),
  ];
}
