import {randomInt} from 'node:crypto';
import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import type {Step} from '../oracle/model/model.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {cacheOptions, firmwareOptions, readFirmwareFlags} from './firmware-flags.ts';
import {givenPath} from './given-path.ts';
import {exitOnSignals} from './signals.ts';

const subjects = ['snp', 'ip4'] as const;
const nics = {'virtio-net': 'virtioNet', e1000: 'e1000'} as const;
type Nic = keyof typeof nics;

interface DiffArguments extends FirmwareFlags {
  seed: string | undefined;
  runs: string;
  steps: string;
  subject: (typeof subjects)[number][];
  nic: Nic[];
  strict: boolean;
  out: string;
}

const text = {type: 'string', requiresArg: true} as const;
const list = {...text, array: true, nargs: 1} as const;
const largestSeed = 2 ** 31 - 1;

export const oracleDiffCommand: CommandModule<object, DiffArguments> = {
  command: 'diff',
  describe: 'Hold the firmware against the model, on generated calls, traffic, cable pulls and clock steps',
  builder: yargs =>
    yargs.options({
      seed: {...text, describe: 'Generates the same steps again', defaultDescription: 'random'},
      runs: {...text, default: '4', describe: 'Runs for each subject and NIC, each from a fresh stack'},
      steps: {...text, default: '500', describe: 'Steps in a run'},
      subject: {
        ...list,
        choices: subjects,
        default: [...subjects],
        describe: "The NIC's driver, or ARP and IP4",
      },
      nic: {
        ...list,
        choices: Object.keys(nics) as Nic[],
        default: Object.keys(nics) as Nic[],
        describe: 'The NIC',
      },
      ...firmwareOptions,
      ...cacheOptions,
      strict: {type: 'boolean', default: false, describe: 'Exit 1 on quirks too'},
      out: {...text, default: 'efirig-diff', describe: 'The folder for the scenario that shows a difference'},
    }),
  handler: diff,
};

function whole(flag: string, value: unknown, least: number, most: number): number {
  if (Array.isArray(value)) throw new InputError(`${flag} is given more than once; keep one`);
  if (/^\d+$/.test(String(value)) && Number(value) >= least && Number(value) <= most) return Number(value);
  throw new InputError(`${flag} takes a whole number from ${least} to ${most}, not "${value}"`);
}

const say = (line: string): void => void process.stdout.write(`${printable(line)}\n`);

function runCommand(path: string, {arch, firmware, vars, driver = []}: FirmwareFlags): string {
  const flags = [...Object.entries({arch, firmware, vars}), ...driver.map(file => ['driver', file])];
  const words = flags.flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag}=${value}`]));
  return ['efirig', 'run', path.replace(/^-/, './-'), ...words].map(shellWord).join(' ');
}

async function diff(argv: DiffArguments): Promise<void> {
  exitOnSignals();
  const seed = whole('--seed', argv.seed ?? randomInt(largestSeed), 0, largestSeed);
  const size = {
    seed,
    runs: whole('--runs', argv.runs, 1, 99_999),
    steps: whole('--steps', argv.steps, 1, 99_999),
  };
  givenPath('--out', argv.out);
  const [
    {prepareBench},
    {temporaryFolder},
    {Scope},
    {oracleTwin},
    devices,
    {generate},
    {search},
    {writeScenario},
    {describeQuirks},
  ] = await Promise.all([
    import('../runner/bench.ts'),
    import('../host/temporary.ts'),
    import('../vm/scope.ts'),
    import('../checks/twin.ts'),
    import('../devices/nic.ts'),
    import('../oracle/diff/generate.ts'),
    import('../oracle/diff/search.ts'),
    import('../oracle/diff/scenario-file.ts'),
    import('../../reports/results.ts'),
  ]);
  const {firmware, drivers, defaults} = await prepareBench(readFirmwareFlags(argv));
  const scope = new Scope({
    baseDir: process.cwd(),
    artifactsDir: temporaryFolder(),
    defaults,
    firmware,
    drivers,
  });
  say(`Seed ${seed}, on ${firmware.path}`);

  const hold = async (subject: (typeof subjects)[number], nic: Nic): Promise<void> => {
    const title = `${subject} on ${nic}`;
    const {count, seconds, found} = await search({
      boot: () => scope.run(() => oracleTwin({subject, nic: devices[nics[nic]]})),
      runs: generate(subject, size),
      onFound: (run: number, steps: Step[]) =>
        say(`${title}: a difference at step ${steps.length} of run ${run}; shrinking it`),
    });
    if (found === undefined)
      return say(`${title}: no difference in ${count} steps (${Math.round(count / seconds)} a second)`);
    process.exitCode = 1;
    say(found.message.replace(/^/gm, '  '));
    if (!found.isRepeatable)
      say('  It did not come again on a fresh machine, so it may depend on the runs before.');
    const path = await writeScenario(argv.out, {subject, nic: nics[nic], seed, ...found});
    say(`  Its ${found.steps.length} steps: ${runCommand(path, argv)}`);
  };
  try {
    for (const subject of new Set(argv.subject))
      for (const nic of new Set(argv.nic)) await hold(subject, nic);
  } finally {
    // Whatever went wrong in a machine has been reported by then.
    await scope.close().catch(() => {});
  }
  const quirks = describeQuirks(scope);
  if (quirks.length > 0) say(['Quirks:', ...quirks].join('\n  '));
  if (quirks.length > 0 && argv.strict) process.exitCode = 1;
}
