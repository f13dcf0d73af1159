// Tells firmware, drivers and iPXE apart, for the commands that take any of them.

import {readFileSync, statSync} from 'node:fs';
import {InputError} from '../base/errors.ts';
import {type FirmwareChoice, findFirmware} from '../platform/firmware.ts';
import {findIpxe} from '../platform/ipxe-files.ts';
import {platformOfProgram} from '../platform/other-processor.ts';
import {platformNamed} from '../platform/platforms.ts';
import {readDriver} from '../uefi/drivers.ts';
import type {FirmwareFlags} from './bench.ts';

export interface Binary {
  /** The flag of `efirig run` that takes it. */
  kind: 'firmware' | 'driver' | 'ipxe';
  path: string;
}

/**
 * By its content. A file that is none of the three is refused as the one that it most resembles. Whether a program is
 * for the firmware's processor is left to `prepareBench()`.
 */
export async function kindOfBinary(path: string, {vars, arch}: FirmwareChoice): Promise<Binary['kind']> {
  const status = statSync(path, {throwIfNoEntry: false});
  if (status === undefined) throw new InputError(`${path} does not exist`);
  const bytes = status.isFile() ? readFileSync(path) : Buffer.alloc(0);
  const magic = bytes.toString('hex', 0, 2);
  const platform = platformOfProgram(bytes) ?? platformNamed(arch);
  if (magic === '55aa') {
    await findIpxe(path, platform);
    return 'ipxe';
  }
  if (magic !== '4d5a' && !/\.efi$/i.test(path)) {
    await findFirmware({firmware: path, vars, arch});
    return 'firmware';
  }
  try {
    await readDriver(path, process.cwd(), platform);
    return 'driver';
  } catch (error) {
    if (magic === '4d5a' && bytes.includes('iPXE')) return 'ipxe';
    throw error;
  }
}

/** `binaries` came by `flag`. Their drivers are loaded after those of `--driver`. */
export function flagsFor(binaries: readonly Binary[], given: FirmwareFlags, flag: string): FirmwareFlags {
  const paths = (wanted: Binary['kind']): string[] =>
    binaries.filter(({kind}) => kind === wanted).map(({path}) => path);
  const flags: FirmwareFlags = {driver: [...(given.driver ?? []), ...paths('driver')]};
  for (const kind of ['firmware', 'ipxe'] as const) {
    const [path, second] = paths(kind);
    if (path === undefined) continue;
    if ((second ?? given[kind]) !== undefined) {
      throw new InputError(
        `One ${flag} is what --${kind} takes, and so is another ${flag} or --${kind}; keep one`,
      );
    }
    flags[kind] = path;
  }
  return flags;
}
