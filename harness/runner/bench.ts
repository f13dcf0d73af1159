import {readFile} from 'node:fs/promises';
import {resolve} from 'node:path';
import type {Results} from '../../reports/results.ts';
import {sha256Of} from '../base/sha256.ts';
import type {BootOptions} from '../machine/options.ts';
import {type Firmware, type FirmwareChoice, findFirmware} from '../platform/firmware.ts';
import {findIpxe, kindOfIpxe} from '../platform/ipxe-files.ts';
import {setRunPlatform} from '../platform/run-platform.ts';
import {containsSmm} from '../platform/smm.ts';
import {type Driver, readDriver} from '../uefi/drivers.ts';

/** The binaries under test, as the user named them. */
export interface FirmwareFlags extends FirmwareChoice {
  ipxe?: string | undefined;
  driver?: string[] | undefined;
  cold?: boolean | undefined;
  cacheDir?: string | undefined;
}

/** What is the same for every case of a run. */
export interface Bench {
  /** Read once, so that a rebuild during the run changes nothing. */
  firmware: Firmware;
  drivers: Driver[];
  ipxe: string | undefined;
  /** From the command line. A scenario's own options come first. */
  defaults: BootOptions;
}

export async function prepareBench({
  firmware,
  arch,
  vars,
  ipxe,
  timeout,
  driver = [],
  cold,
  cacheDir,
  updateScreenshots,
  coverage,
}: FirmwareFlags & Pick<BootOptions, 'timeout' | 'updateScreenshots' | 'coverage'>): Promise<Bench> {
  // Made absolute here, since a scenario's paths count from its own folder.
  const files = {
    ...(firmware !== undefined && {firmware: resolve(firmware)}),
    ...(vars !== undefined && {vars: resolve(vars)}),
  };
  const found = await findFirmware({...files, arch});
  setRunPlatform(found.platform);
  const ipxePath = await findIpxe(ipxe, found.platform);
  const rom = ipxePath !== undefined && kindOfIpxe(ipxePath) === 'rom' && {e1000Rom: ipxePath};
  return {
    firmware: found,
    drivers: await Promise.all(driver.map(file => readDriver(file, process.cwd(), found.platform))),
    ipxe: ipxePath,
    defaults: {
      ...files,
      ...rom,
      timeout,
      cold,
      updateScreenshots,
      coverage,
      cacheDir: cacheDir && resolve(cacheDir),
    },
  };
}

/** What results.json says of the binaries. */
export async function describeBench({
  firmware,
  drivers,
  ipxe,
  defaults,
}: Bench): Promise<
  Pick<Results, 'arch' | 'firmware' | 'varsSha256' | 'unprotectedFlash' | 'ipxe' | 'drivers'>
> {
  // The system's firmware is described by its package, so a run without --firmware is spared the look inside.
  const isUnprotected =
    defaults.firmware !== undefined && !firmware.requiresSmm && containsSmm(firmware.code);
  return {
    arch: firmware.platform.architecture,
    firmware: {path: firmware.path, sha256: firmware.sha256},
    varsSha256: sha256Of(firmware.vars),
    ...(isUnprotected && {unprotectedFlash: true}),
    ...(ipxe !== undefined && {ipxe: {path: ipxe, sha256: sha256Of(await readFile(ipxe))}}),
    ...(drivers.length > 0 && {
      drivers: drivers.map(({name, bytes}) => ({path: name, sha256: sha256Of(bytes)})),
    }),
  };
}
