// What might make up for a policy, tried on real machines.

import type {BootOptions} from '../../machine/options.ts';
import type {NvramDeclaration} from '../../nvram/declaration.ts';
import type {LoadOption} from '../../nvram/load-option.ts';
import type {Driver} from '../../uefi/drivers.ts';
import {DEVICE_PATH, POINTER} from '../../uefi/efi.ts';
import type {Scope} from '../../vm/scope.ts';
import type {Vm} from '../../vm/vm.ts';
import {isWithin, lacking, type PolicyDifference} from './differences.ts';
import type {OwnDriver} from './own-drivers.ts';
import {type Survey, survey} from './survey.ts';

export interface Cure {
  /** `connect`: ConnectController() on `devicePaths`. `force-reconnect`: the drivers in Driver#### options with that flag. */
  kind: 'connect' | 'force-reconnect';
  devicePaths: string[];
  /** The user's drivers that start under connect-all, and still did not once it was tried. */
  stranded: string[];
  /** The devices that still lacked something. */
  remaining: string[];
}

export function strandedIn(full: Survey, lean: Survey): OwnDriver[] {
  return full.drivers.filter(({isStarted}, index) => isStarted && !lean.drivers[index]?.isStarted);
}

export function outcomeOf(full: Survey, cured: Survey): Pick<Cure, 'stranded' | 'remaining'> {
  return {
    stranded: strandedIn(full, cured).map(({file}) => file),
    remaining: lacking(full, cured).map(({devicePath}) => devicePath),
  };
}

/** As a platform that listed these devices would. If those of the stranded drivers are enough, it stops there. */
export async function tryConnecting(
  full: Survey,
  lean: Survey,
  differences: readonly PolicyDifference[],
): Promise<Cure | undefined> {
  const present = differences
    .map(({devicePath, cause}) => (cause.kind === 'parent-not-connected' ? cause.parent : devicePath))
    .filter(path => lean.devices.has(path));
  const roots = [...new Set(present)].filter(
    path => !present.some(other => other !== path && isWithin(path, other)),
  );
  const wanted = strandedIn(full, lean).flatMap(({devicePaths}) => devicePaths);
  const leading = roots.filter(root => wanted.some(path => isWithin(path, root)));
  let cure: Cure | undefined;
  for (const paths of [leading, roots.filter(root => !leading.includes(root))]) {
    if (paths.length === 0) continue;
    for (const path of paths) {
      const controllerHandle = lean.devices.get(path)?.handle ?? 0;
      await lean.vm.uefi.bootServices.connectController({controllerHandle, recursive: true});
    }
    const devicePaths = [...(cure?.devicePaths ?? []), ...paths];
    cure = {kind: 'connect', devicePaths, ...outcomeOf(full, await survey(lean))};
    if (cure.stranded.length === 0) break;
  }
  return cure;
}

const servedPath = (index: number): string =>
  `VenMedia(9C1E4B7A-52D3-4E08-A6F1-${index.toString(16).toUpperCase().padStart(12, '0')})`;

/**
 * Boots to ReadyToBoot with every driver in a Driver#### option that forces a reconnect. BDS gets `drivers`
 * from a LoadFile of ours, since one more disk would be another machine, with a checkpoint of its own.
 */
export async function bootReconnecting(
  scope: Scope,
  machine: BootOptions,
  drivers: readonly Driver[],
  options: readonly LoadOption[],
): Promise<Vm> {
  const declared = [
    ...drivers.map(({name}, index) => ({description: name, devicePath: servedPath(index)})),
    ...options.map(({number, description, devicePath, active, optionalData}) => ({
      number,
      description,
      devicePath,
      active,
      optionalData,
    })),
  ];
  const nvram: NvramDeclaration = {
    ...(machine.nvram as NvramDeclaration),
    drivers: declared.map(option => ({...option, forceReconnect: true})),
  };
  const vm = await scope.bootApart({...machine, nvram, to: 'early'}, []);
  const {uefi} = vm;
  for (const [index, {bytes}] of drivers.entries()) {
    const {handle} = await uefi.install('LoadFile', {loadFile: () => ({buffer: bytes})});
    const {address} = await uefi.memory.allocate(DEVICE_PATH, servedPath(index));
    const path = await uefi.memory.read(address, POINTER);
    await uefi.bootServices.installProtocolInterface({handle, protocol: 'DevicePath', interface: path});
  }
  await uefi.continue({to: 'probe'});
  return vm;
}
