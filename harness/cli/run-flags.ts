// The flags of every command that runs scenarios.
import {availableParallelism} from 'node:os';
import {InputError} from '../base/errors.ts';
import type {VerdictFlags} from '../runner/again.ts';
import type {RunOptions} from '../runner/run.ts';
import {cacheOptions, firmwareOptions, readFirmwareFlags} from './firmware-flags.ts';
import {givenPath} from './given-path.ts';
import {readSelection, type SelectionArguments} from './selection.ts';

export interface RunArguments extends SelectionArguments, VerdictFlags {
  jobs: string | undefined;
  strict: boolean;
  coverage?: boolean | undefined;
  out: string;
}

// A guest spends part of its time waiting for its own timers, so there is one more job than cores.
// Each job is a QEMU with a few hundred megabytes, which a host with many cores may not have for each.
const mostDefaultJobs = 8;

export const textOption = {type: 'string', requiresArg: true} as const;

export const runOptions = {
  ...firmwareOptions,
  ...cacheOptions,
  jobs: {
    ...textOption,
    alias: 'j',
    describe: 'Scenarios at a time',
    defaultDescription: `the cores plus one, up to ${mostDefaultJobs}`,
  },
  timeout: {
    ...textOption,
    describe: 'The limit for a scenario that sets none, such as 90s',
    defaultDescription: '5m',
  },
  strict: {type: 'boolean', default: false, describe: 'Exit 1 on known issues and quirks too'},
  coverage: {type: 'boolean', describe: 'Measure which lines of the firmware run; it needs symbols'},
  out: {...textOption, default: 'efirig-results', describe: 'The folder for results and logs'},
} as const;

export async function readRunFlags(argv: RunArguments): Promise<RunOptions> {
  const {timeout, strict, coverage} = argv;
  const files = readFirmwareFlags(argv);
  const out = givenPath('--out', argv.out);
  if (timeout !== undefined) {
    const {durationSchema} = await import('../base/duration.ts');
    const {validate} = await import('../input/validate.ts');
    validate(durationSchema, timeout, '--timeout');
  }
  const jobs = positive('--jobs', argv.jobs) ?? Math.min(availableParallelism() + 1, mostDefaultJobs);
  return {...(await readSelection(argv)), ...files, timeout, strict, coverage, out, jobs, repeat: 1};
}

export function positive(flag: string, value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (/^[1-9]\d{0,4}$/.test(value)) return Number(value);
  throw new InputError(`${flag} takes a whole number from 1 to 99999, not "${value}"`);
}
