import {architectures} from '../platform/platform.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {givenPath} from './given-path.ts';

const path = {type: 'string', requiresArg: true} as const;

/** The flags by which `run`, `boot` and `doctor` choose the binaries under test. */
export const firmwareOptions = {
  firmware: {
    ...path,
    describe: 'A code image, a joined OVMF.fd or an edk2 Build tree',
    defaultDescription: "the system's",
  },
  arch: {
    type: 'string',
    choices: architectures,
    requiresArg: true,
    describe: 'The processor whose firmware to take, from the system or from a Build tree',
    defaultDescription: `that of --firmware, else ${architectures[0]}`,
  },
  vars: {...path, describe: 'The variable store to start from; it is never written'},
  ipxe: {
    ...path,
    describe: 'The ipxe.efi, snponly.efi or e1000 option ROM under test',
    defaultDescription: "the system's",
  },
  // nargs, so that a path after the flag is not taken for another value.
  driver: {
    ...path,
    array: true,
    nargs: 1,
    describe: 'A UEFI driver to load into every machine; repeat it for several',
  },
} as const;

/** The flags of the commands that use checkpoints. */
export const cacheOptions = {
  cold: {type: 'boolean', describe: 'Boot every machine from power-on, not from a checkpoint'},
  'cache-dir': {...path, describe: 'Where checkpoints are kept', defaultDescription: '~/.cache/efirig'},
} as const;

export function readFirmwareFlags({
  firmware,
  arch,
  vars,
  ipxe,
  driver,
  cold,
  cacheDir,
}: FirmwareFlags): FirmwareFlags {
  for (const [flag, value] of Object.entries({firmware, vars, ipxe, driver, 'cache-dir': cacheDir})) {
    for (const each of [value].flat()) givenPath(`--${flag}`, each);
  }
  return {firmware, arch, vars, ipxe, driver, cold, cacheDir};
}

/** In "--driver a.efi b.efi" the second file arrives among the paths. */
export function gatherDrivers(argv: {driver?: unknown; paths?: unknown}): void {
  const {driver, paths} = argv;
  if (!Array.isArray(driver) || !Array.isArray(paths)) return;
  const isDriver = (word: string): boolean => /\.efi$/i.test(word);
  Object.assign(argv, {
    driver: [...driver, ...paths.filter(isDriver)],
    paths: paths.filter(word => !isDriver(word)),
  });
}
