import type {CommandModule} from 'yargs';
import {InputError} from '../base/errors.ts';
import {givenPath} from './given-path.ts';
import {type ReportArguments, reportOptions, run, shardOf} from './run.ts';
import {type RunArguments, readRunFlags, runOptions, textOption} from './run-flags.ts';

interface Arguments extends Omit<RunArguments, 'paths' | 'policy' | 'tag'>, ReportArguments {
  machine: string;
  module: string[] | undefined;
  fail: string | undefined;
}

export const checkCommand: CommandModule<object, Arguments> = {
  command: 'check <machine>',
  describe: 'Check a driver for leaks, untidy stops and mishandled failures of allocations',
  builder: yargs =>
    yargs
      .positional('machine', {
        type: 'string',
        demandOption: true,
        describe: 'A YAML machine with the devices that it drives',
      })
      .options({
        ...runOptions,
        driver: {...runOptions.driver, describe: 'A UEFI driver to load and check; repeat it for several'},
        module: {
          ...runOptions.driver,
          describe: "One of the firmware's drivers to check, by name or GUID; repeat it for several",
        },
        grep: {...textOption, describe: 'Only cases whose id matches this regular expression, such as leaks'},
        fail: {...textOption, describe: 'Only fail allocation N, or with N+ also all after it'},
        strict: {...runOptions.strict, describe: 'Exit 1 on an ASSERT on a failed allocation too'},
        ...reportOptions,
      }),
  async handler(argv): Promise<void> {
    const {machine, module = [], driver = [], fail} = argv;
    if (module.length + driver.length === 0)
      throw new InputError('Name the driver to check, with --driver FILE.efi or --module NAME');
    if (fail !== undefined && !/^[1-9]\d{0,8}\+?$/.test(fail))
      throw new InputError(
        `--fail takes the number of an allocation, such as 7, or 7+ for all from there on; not "${fail}"`,
      );
    if (!/\.ya?ml$/i.test(givenPath('The machine', machine)))
      throw new InputError(`"${machine}" is not a .yaml or .yml file; describe the machine in one`);
    const options = await readRunFlags({...argv, paths: [machine], policy: [], tag: []});
    const check = {modules: [...new Set(module)], fail};
    process.exitCode = await run({...options, check, shard: shardOf(argv.shard)}, argv.reporter === 'tap');
  },
};
