// Boots one machine under several policies, says what differs, and tries the cures.
import {z} from 'zod';
import {FirmwareFailure, TimedOut} from '../../base/errors.ts';
import {keys, oneOf, validate} from '../../input/validate.ts';
import {type BootOptions, bootOptionsSchema, type Policy} from '../../machine/options.ts';
import {Scope} from '../../vm/scope.ts';
import {machineOf, type Vm} from '../../vm/vm.ts';
import {bootReconnecting, type Cure, outcomeOf, strandedIn, tryConnecting} from './cures.ts';
import {explain} from './differences.ts';
import {describeComparison, type PolicyComparison} from './report.ts';
import {type Survey, surveyAtLoader} from './survey.ts';

export type CompareOptions = Omit<BootOptions, 'to' | 'policy'> & {
  /** Policies to compare with connect-all. The default is fast-boot alone. */
  policies?: readonly Exclude<Policy, 'connect-all'>[] | undefined;
};

const {to: _, policy: __, ...machineShape} = bootOptionsSchema.shape;
const schema = keys({
  ...machineShape,
  policies: z
    .array(oneOf(['fast-boot', 'no-usb']))
    .min(1)
    .readonly()
    .optional(),
});

/** What connect-all has that fast-boot lacks, at the moment when the loader would start. */
export async function comparePolicies(options: CompareOptions): Promise<PolicyComparison> {
  const scope = Scope.currentOrNew();
  try {
    return await compareIn(scope, () => options, false);
  } finally {
    if (scope !== Scope.current) await scope.close();
  }
}

/**
 * `describe` is called for each boot. `together` runs the machines at the same time, for which it must give
 * each a network and devices of its own. After a failure, machines may run on until the scope is closed.
 */
export async function compareIn(
  scope: Scope,
  describe: () => CompareOptions,
  together: boolean,
): Promise<PolicyComparison> {
  const read = (): CompareOptions => validate(schema, describe(), 'comparePolicies()');
  const machine = (policy: Policy): BootOptions => {
    const {policies: _, ...options} = read();
    // Any NVRAM rules out a late checkpoint, from which we would not know the drivers' handles.
    return {...options, nvram: options.nvram ?? {}, policy, to: 'probe'};
  };
  const others = [...new Set(read().policies ?? (['fast-boot'] as const))];
  const baseline = surveying('connect-all', scope.bootApart(machine('connect-all')), full => full);

  const tryReconnecting = async (policy: Policy, {vm}: Survey): Promise<Cure> => {
    const {driverOptions} = await vm.nvram();
    const booting = bootReconnecting(scope, machine(policy), machineOf(vm).spec.drivers, driverOptions);
    const cured = await surveying(`${policy} with force-reconnect`, booting, found => found);
    return {kind: 'force-reconnect', devicePaths: [], ...outcomeOf(await baseline, cured)};
  };

  const against = async (policy: Policy): Promise<PolicyComparison['policies'][number] & {lean: Survey}> => {
    const found = await surveying(policy, scope.bootApart(machine(policy)), async lean => {
      const full = await baseline;
      const isStranded = strandedIn(full, lean).length > 0;
      const differences = await explain(full, lean);
      const cures = await Promise.all([
        tryConnecting(full, lean, differences),
        isStranded && together ? tryReconnecting(policy, lean) : undefined,
      ]);
      return {lean, differences, cures: cures.flatMap(cure => cure ?? []), isStranded};
    });
    const {lean, differences, cures, isStranded} = found;
    if (isStranded && !together) cures.push(await tryReconnecting(policy, lean));
    return {policy, differences, cures, lean};
  };

  const results: Awaited<ReturnType<typeof against>>[] = [];
  if (together) results.push(...(await Promise.all([baseline, Promise.all(others.map(against))]))[1]);
  const full = await baseline;
  if (!together) for (const policy of others) results.push(await against(policy));

  const surveys = [{policy: 'connect-all' as const, lean: full}, ...results];
  const comparison: PolicyComparison = {
    drivers: full.drivers.map(({file, names, devicePaths}, index) => ({
      file,
      names,
      startedUnder: surveys.filter(({lean}) => lean.drivers[index]?.isStarted).map(({policy}) => policy),
      devicePaths,
    })),
    policies: results.map(({policy, differences, cures}) => ({policy, differences, cures})),
  };
  machineOf(full.vm).artifacts.keep('policy.txt', describeComparison(comparison));
  return comparison;
}

/** The machine runs for the time of `use`. A failure of its firmware says which machine it was. */
async function surveying<T>(
  label: string,
  booting: Promise<Vm>,
  use: (found: Survey) => T | Promise<T>,
): Promise<T> {
  const labelled = (error: unknown): never => {
    if (!(error instanceof FirmwareFailure)) throw error;
    // A time-out stays one, so that it gets its trace.
    throw new (error instanceof TimedOut ? TimedOut : FirmwareFailure)(`Under ${label}: ${error.message}`);
  };
  const found = await booting.then(surveyAtLoader).catch(labelled);
  const outcome = await use(found);
  await found.vm.stop().catch(labelled);
  return outcome;
}
