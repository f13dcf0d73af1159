import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError, messageOf} from '../base/errors.ts';
import type {RunOptions} from '../runner/run.ts';
import {type AffectedArguments, affectedOptions, readAffectedFlags} from './change-flags.ts';
import {positive, type RunArguments, readRunFlags, runOptions, textOption} from './run-flags.ts';
import {selectionOptions} from './selection.ts';
import {Stopping} from './stopping.ts';

export interface ReportArguments {
  shard: string | undefined;
  reporter: 'text' | 'tap';
}

export const reportOptions = {
  shard: {...textOption, describe: 'Run only part I of N, such as 2/3; "efirig merge" joins the parts'},
  reporter: {
    ...textOption,
    choices: ['text', 'tap'] as const,
    default: 'text' as const,
    describe: 'What to print on stdout',
  },
};

interface Arguments extends RunArguments, AffectedArguments, ReportArguments {
  repeat: string | undefined;
  'update-screenshots': boolean | undefined;
}

export const runCommand: CommandModule<object, Arguments> = {
  command: 'run [paths..]',
  describe: 'Run scenarios',
  builder: yargs =>
    selectionOptions(yargs).options({
      ...runOptions,
      ...affectedOptions,
      repeat: {...textOption, describe: 'Run each scenario this many times'},
      'update-screenshots': {
        type: 'boolean',
        describe: 'Write the reference PNGs that are missing or do not match',
      },
      ...reportOptions,
    }),
  async handler(argv): Promise<void> {
    const options = await readRunFlags(argv);
    const repeat = positive('--repeat', argv.repeat) ?? 1;
    const shard = shardOf(argv.shard);
    const only = await readAffectedFlags(argv, options);
    process.exitCode = await run(
      {...options, repeat, shard, only, updateScreenshots: argv['update-screenshots']},
      argv.reporter === 'tap',
    );
  },
};

export function shardOf(value: string | undefined): RunOptions['shard'] {
  if (value === undefined) return undefined;
  const [index = 0, total = 0] = /^(\d{1,5})\/(\d{1,5})$/.exec(value)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= total) return {index, total};
  throw new InputError(`--shard takes I/N, with I from 1 to N, such as 2/3; not "${value}"`);
}

export async function run(options: RunOptions, isTap: boolean): Promise<number> {
  const {runScenarios} = await import('../runner/run.ts');
  const {TerminalReport} = await import('../../reports/terminal.ts');
  const {TapReport} = await import('../../reports/tap.ts');
  const {statusOfRun} = await import('./run-status.ts');
  const report = new (isTap ? TapReport : TerminalReport)(process.stdout, options);
  const stopping = new Stopping();
  const {signal} = stopping;
  const record = await runScenarios(
    // GitHub reads both streams, and a reader of TAP should get nothing else.
    {...options, ciLog: isTap ? process.stderr : process.stdout},
    {
      begin(empty, progress) {
        stopping.handleSignals();
        report.begin(empty, progress);
      },
      result: result => report.result(result),
      coverage: measured => report.coverage(measured),
    },
    signal,
  ).finally(() => report.settle());
  if (signal.aborted) process.stderr.write(`efirig: ${printable(messageOf(signal.reason))}\n`);
  const status = signal.aborted ? stopping.status : statusOfRun(record, options.strict);
  report.summary(record);
  return status;
}
