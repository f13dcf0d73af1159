// Skips a scenario that needs a module which the build leaves out.
//
// What counts is that the module is in a firmware volume, not that it runs. So one that is there and broken fails
// its scenarios.
import {dirname} from 'node:path';
import {FirmwareFailure, InputError, Skip} from '../base/errors.ts';
import {builtInModuleNames, isBuildOf} from '../checks/modules-present.ts';
import {Workspace} from '../host/workspace.ts';
import type {Platform} from '../platform/platform.ts';
import {readDriver} from '../uefi/drivers.ts';
import {Scope} from '../vm/scope.ts';
import {machineOf} from '../vm/vm.ts';
import type {Bench} from './bench.ts';
import type {Declaration} from './declaration.ts';
import {buildSwitches, type ModuleName} from './module-names.ts';

/** Names are in lower case, since edk2 has changed the case of some. Undefined if the firmware does not tell. */
export type BuiltInModules = ReadonlySet<string> | undefined;

const builtInByBench = new WeakMap<Bench, Promise<BuiltInModules>>();

/** The modules in the firmware under test. The dispatcher reads them once in a run, when the first worker asks. */
export function builtInModules(bench: Bench): Promise<BuiltInModules> {
  const modules = builtInByBench.get(bench) ?? readBuiltInModules(bench);
  builtInByBench.set(bench, modules);
  return modules;
}

// The volumes are compressed in the flash, so a machine that belongs to no scenario boots until it has unpacked them.
async function readBuiltInModules({firmware, defaults}: Bench): Promise<BuiltInModules> {
  const logs = new Workspace();
  const scope = new Scope({
    baseDir: process.cwd(),
    artifactsDir: logs.file('artifacts'),
    defaults: {...defaults, timeout: undefined},
    firmware,
    showsFindings: true,
    ownerAwaitsCache: true,
  });
  try {
    const vm = await scope.boot({to: 'early'});
    const names = await builtInModuleNames(machineOf(vm));
    // Without this one, the volumes are not where efirig looks, or their files have no names.
    return names.has('dxecore') ? names : undefined;
  } catch (error) {
    // The scenario's own boot will meet the same fault, with its own logs.
    if (error instanceof FirmwareFailure || error instanceof InputError) return undefined;
    throw error;
  } finally {
    await scope.close().catch(() => {});
    await logs.remove();
  }
}

/** Throws a Skip unless each module is in the firmware, or a driver of the run or of the scenario. */
export async function skipWithout(
  needed: readonly ModuleName[],
  bench: Bench,
  {file, drivers: declared = []}: Declaration,
  readModules: () => Promise<BuiltInModules>,
): Promise<void> {
  const own = await Promise.all(
    declared.map(driver => readDriver(driver, dirname(file), bench.firmware.platform)),
  );
  const drivers = [...bench.drivers, ...own];
  const notGiven = needed.filter(module => !drivers.some(driver => isBuildOf(module, driver)));
  if (notGiven.length === 0) return;
  const builtIn = await readModules();
  if (builtIn === undefined) return;
  const missing = notGiven.filter(module => !builtIn.has(module.toLowerCase()));
  if (missing.length > 0) throw new Skip(describeMissing(missing, bench.firmware.platform));
}

function describeMissing(missing: readonly ModuleName[], {firmwareFamily}: Platform): string {
  const switchFor = (module: ModuleName): string | undefined =>
    firmwareFamily.modulesWithoutSwitch.includes(module) ? undefined : buildSwitches[module];
  const switches = new Set(missing.flatMap(module => switchFor(module) ?? []));
  const files = missing.filter(module => !switchFor(module)).map(module => `${module}.efi`);
  const cures = [
    ...(switches.size > 0 ? [`build ${firmwareFamily.name} with ${[...switches].join(', ')}`] : []),
    ...(files.length > 0 ? [`give --driver ${files.join(' ')}`] : []),
  ];
  return `This firmware has no ${missing.join(', ')} (${cures.join(', and ')})`;
}
