// Whether the user's drivers were started on any device, and so whether a run has tested them.
import {z} from 'zod';
import type {Result, Results} from './results.ts';

const machineSchema = z.object({
  drivers: z.array(
    z.object({path: z.string(), devices: z.array(z.string()), hasBinding: z.boolean().optional()}),
  ),
});

type DriverRecord = z.infer<typeof machineSchema>['drivers'][number];

/** Of one of a result's `machines`. Undefined in the results of a release that did not record them. */
export function driversOf(machine: unknown): DriverRecord[] | undefined {
  return machineSchema.safeParse(machine).data?.drivers;
}

/**
 * The drivers that no machine started on a device: those of `--driver` and of the scenarios' `drivers`.
 * One without a driver binding does its work in its entry point, so it has been tested all the same.
 */
export function unstartedDrivers({
  drivers = [],
  results,
}: Pick<Results, 'drivers'> & {results: readonly Pick<Result, 'machines'>[]}): {
  path: string;
  hasBinding: boolean;
}[] {
  const machines = results.flatMap(({machines}) => machines.map(driversOf));
  if (machines.includes(undefined)) return [];
  const all = machines.flatMap(each => each ?? []);
  return [...new Set([...drivers, ...all].map(({path}) => path))].flatMap(path => {
    const own = all.filter(driver => driver.path === path);
    if (own.some(({devices}) => devices.length > 0)) return [];
    return {path, hasBinding: !own.some(({hasBinding}) => hasBinding === false)};
  });
}

/** The paths of the run's own drivers, not the scenarios', that have a binding and were started on no device. */
export function untestedDrivers(record: Pick<Results, 'drivers' | 'results'>): string[] {
  return unstartedDrivers(record)
    .filter(({path, hasBinding}) => hasBinding && record.drivers?.some(driver => driver.path === path))
    .map(({path}) => path);
}

/** A sentence for each driver that was started on no device. */
export function driverNotices(record: Pick<Results, 'drivers' | 'results'>): string[] {
  return unstartedDrivers(record).map(({path, hasBinding}) =>
    hasBinding
      ? `${path} was started on no device, so this run has not tested it.`
      : `${path} was loaded, but started on no device: it has no driver binding.`,
  );
}

/** Such as `A.efi and B.efi were started on no device`. */
export function startedOnNoDevice(paths: readonly string[]): string {
  return `${paths.join(' and ')} ${paths.length === 1 ? 'was' : 'were'} started on no device`;
}
