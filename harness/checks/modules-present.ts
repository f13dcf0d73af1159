// Tells a driver that is there but does not work, which is the firmware's failure, from one that the build leaves out.
import {basename} from 'node:path';
import type {Machine} from '../machine/machine.ts';
import type {Driver} from '../uefi/drivers.ts';

/** The modules in a running machine's firmware volumes. Names are in lower case, since edk2 has changed the case of some. */
export async function builtInModuleNames({qmp, platform}: Machine): Promise<Set<string>> {
  const [{GuestMemory}, {modulesInVolumes}] = await Promise.all([
    import('../symbols/memory.ts'),
    import('../symbols/volumes.ts'),
  ]);
  const memory = await GuestMemory.open(qmp, platform);
  const modules = await modulesInVolumes(memory).finally(() => memory.close());
  return new Set(modules.map(({name}) => name.toLowerCase()));
}

/** Whether a driver was built from this module: by its file's name, or by the path of its symbols in the image. */
export function isBuildOf(module: string, {name, bytes}: Driver): boolean {
  const symbolsPath = new RegExp(String.raw`[\\/]${module}\.(dll|pdb)\0`, 'i');
  return (
    basename(name).toLowerCase() === `${module.toLowerCase()}.efi` ||
    symbolsPath.test(bytes.toString('latin1'))
  );
}

/** Whether each of these is in the machine's firmware, or is a driver that it was given. */
export async function hasModules(machine: Machine, modules: readonly string[]): Promise<boolean> {
  const builtIn = await builtInModuleNames(machine);
  return modules.every(
    module =>
      builtIn.has(module.toLowerCase()) || machine.spec.drivers.some(driver => isBuildOf(module, driver)),
  );
}
