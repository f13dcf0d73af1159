// Compares the handle database after a boot that connected everything with that after a boot under another policy,
// such as fast-boot: which drivers and protocols each device lacks there, and why.
import type {Survey} from './survey.ts';

export type Cause =
  /** The device has no handle. `parent` is its nearest ancestor that has one, and so was not connected. */
  | {kind: 'parent-not-connected'; parent: string}
  /** These drivers are loaded and their Supported() accepts the device, but nobody connected it. */
  | {kind: 'driver-not-asked'; drivers: string[]}
  | {kind: 'driver-not-loaded'; drivers: string[]}
  | {kind: 'unknown'};

export interface PolicyDifference {
  devicePath: string;
  name?: string | undefined;
  /** Those that only connect-all has. */
  protocols: string[];
  drivers: string[];
  cause: Cause;
}

export const isWithin = (path: string, ancestor: string): boolean => `${path}/`.startsWith(`${ancestor}/`);

export function lacking(full: Survey, lean: Survey): Omit<PolicyDifference, 'cause'>[] {
  return [...full.devices]
    .map(([devicePath, {name, protocols, drivers}]) => {
      const other = lean.devices.get(devicePath);
      return {
        devicePath,
        name,
        protocols: [...protocols].filter(each => !other?.protocols.has(each)),
        drivers: [...drivers].filter(each => !other?.drivers.has(each)),
      };
    })
    .filter(({protocols, drivers}) => protocols.length + drivers.length > 0)
    .sort((a, b) => (a.devicePath < b.devicePath ? -1 : 1));
}

export async function explain(full: Survey, lean: Survey): Promise<PolicyDifference[]> {
  const differences: PolicyDifference[] = [];
  for (const difference of lacking(full, lean))
    differences.push({...difference, cause: await causeOf(difference, lean)});
  return differences;
}

async function causeOf(
  {devicePath, drivers}: Omit<PolicyDifference, 'cause'>,
  {vm, handles, devices}: Survey,
): Promise<Cause> {
  const controllerHandle = devices.get(devicePath)?.handle;
  if (controllerHandle === undefined) {
    const [parent] = [...devices.keys()]
      .filter(path => isWithin(devicePath, path))
      .sort((a, b) => b.length - a.length);
    return parent === undefined ? {kind: 'unknown'} : {kind: 'parent-not-connected', parent};
  }
  const willing = new Set<string>();
  for (const {handle, driverName = ''} of handles.filter(({driverName = ''}) =>
    drivers.includes(driverName),
  )) {
    const binding = await vm.uefi.on(handle, 'DriverBinding');
    if ((await binding?.supported({controllerHandle}))?.status === 'EFI_SUCCESS') willing.add(driverName);
  }
  if (willing.size > 0) return {kind: 'driver-not-asked', drivers: [...willing]};
  const absent = drivers.filter(name => !handles.some(({driverName}) => driverName === name));
  return absent.length > 0 ? {kind: 'driver-not-loaded', drivers: absent} : {kind: 'unknown'};
}
