import {dirname, resolve} from 'node:path';
import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError} from '../base/errors.ts';
import type {CompareOptions} from '../checks/policies/compare-policies.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {cacheOptions, firmwareOptions, readFirmwareFlags} from './firmware-flags.ts';
import {exitOnSignals} from './signals.ts';

interface PolicyArguments extends FirmwareFlags {
  scenario: string;
  policy: string[] | undefined;
  json: boolean;
}

export const policyCommand: CommandModule<object, PolicyArguments> = {
  command: 'policy <scenario>',
  describe: 'Show what connect-all has that fast-boot lacks, and why',
  builder: yargs =>
    yargs
      .positional('scenario', {
        type: 'string',
        demandOption: true,
        describe: 'A YAML machine; steps are not run',
      })
      .options({
        ...firmwareOptions,
        ...cacheOptions,
        policy: {
          type: 'string',
          array: true,
          nargs: 1,
          requiresArg: true,
          describe: 'What to hold against connect-all: fast-boot, no-usb, or both',
          defaultDescription: 'fast-boot',
        },
        json: {type: 'boolean', default: false, describe: 'Print the comparison as JSON'},
      }),
  handler: compare,
};

async function compare(argv: PolicyArguments): Promise<void> {
  exitOnSignals();
  const [
    {prepareBench},
    {isYaml},
    {loadYamlMachine},
    {oneOf, validate},
    {temporaryFolder},
    {Scope},
    {compareIn},
    {describeComparison},
  ] = await Promise.all([
    import('../runner/bench.ts'),
    import('../runner/discover.ts'),
    import('../runner/yaml/load.ts'),
    import('../input/validate.ts'),
    import('../host/temporary.ts'),
    import('../vm/scope.ts'),
    import('../checks/policies/compare-policies.ts'),
    import('../checks/policies/report.ts'),
  ]);
  if (!isYaml(argv.scenario))
    throw new InputError(`"${argv.scenario}" is not a .yaml or .yml file; describe the machine in one`);
  const named = (argv.policy ?? []).flatMap(list => list.split(',')).filter(name => name !== 'connect-all');
  const policies =
    named.length === 0
      ? undefined
      : [...new Set(named)].map(name => validate(oneOf(['fast-boot', 'no-usb']), name, '--policy'));
  const {firmware, drivers, ipxe, defaults} = await prepareBench(readFirmwareFlags(argv));
  const describe = (): CompareOptions => {
    const {to: _, policy: __, ...machine} = loadYamlMachine(argv.scenario, ipxe);
    return {...machine, policies};
  };
  const baseDir = dirname(resolve(argv.scenario));
  const scope = new Scope({baseDir, artifactsDir: temporaryFolder(), defaults, firmware, drivers});
  // Each machine has been judged by then; closing only ends those that a failure left running.
  const comparison = await compareIn(scope, describe, true).finally(() => scope.close().catch(() => {}));
  process.stdout.write(
    argv.json ? `${JSON.stringify(comparison, undefined, 2)}\n` : printable(describeComparison(comparison)),
  );
  const all = comparison.policies.length + 1;
  if (comparison.drivers.some(({startedUnder}) => startedUnder.length > 0 && startedUnder.length < all))
    process.exitCode = 1;
}
