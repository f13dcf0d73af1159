// Turns an unpacked bundle into a run.

import {mkdirSync, readFileSync} from 'node:fs';
import {join, resolve} from 'node:path';
import {type Manifest, mirrorName} from '../../../reports/bundle-manifest.ts';
import {durationSchema} from '../../base/duration.ts';
import {InputError} from '../../base/errors.ts';
import {sha256Of} from '../../base/sha256.ts';
import {mirrorInputs} from '../../input/host-files.ts';
import {oneOf, validate} from '../../input/validate.ts';
import {defaultCacheDir} from '../../machine/checkpoints/store.ts';
import {policies as policyNames} from '../../machine/options.ts';
import {findFirmware} from '../../platform/firmware.ts';
import {findIpxe} from '../../platform/ipxe-files.ts';
import type {Architecture} from '../../platform/platform.ts';
import {platformNamed} from '../../platform/platforms.ts';
import {findQemu} from '../../qemu/binary.ts';
import type {FirmwareFlags} from '../../runner/bench.ts';
import {checkFlags, loadCases} from '../../runner/load.ts';
import type {RunOptions} from '../../runner/run.ts';
import {efirigVersion} from './gather.ts';

export interface Replay {
  options: RunOptions;
  /** By the id that each has here, which depends on the files that are run with it. */
  recorded: Map<string, Manifest['cases'][number]>;
}

/** The recorded one, unless the user has chosen firmware. */
function archFor(manifest: Manifest, {arch, firmware}: FirmwareFlags): Architecture | undefined {
  return arch ?? (firmware === undefined ? platformNamed(manifest.arch).architecture : undefined);
}

/** How this host differs from the recorded one. It reads the user's and the system's files, and none that the manifest names. */
export async function differences(manifest: Manifest, flags: FirmwareFlags): Promise<string[]> {
  const {firmware, vars, ipxe, drivers, versions} = manifest;
  const lines: string[] = [];
  const compare = (what: string, here: string, there: string): void => {
    if (here !== there) lines.push(`${what} differs: ${here} here, ${there} in the recorded run`);
  };
  const compareHashes = (what: string, here: string, there: string): void =>
    compare(what, `SHA-256 ${here.slice(0, 16)}`, `SHA-256 ${there.slice(0, 16)}`);
  const arch = archFor(manifest, flags);
  const isPacked = flags.firmware === undefined && firmware.file !== undefined;
  const found = isPacked ? undefined : await findFirmware({...flags, arch});
  const platform = found?.platform ?? platformNamed(arch);
  compare('The architecture', platform.architecture, manifest.arch ?? platformNamed().architecture);
  if (found !== undefined) {
    compareHashes(`The firmware (${found.path})`, found.sha256, firmware.sha256);
    if (found.sha256 === firmware.sha256 && (flags.vars !== undefined || !vars.isGiven)) {
      compareHashes(`The variable store (${found.varsPath})`, sha256Of(found.vars), vars.sha256);
    }
  } else if (flags.vars !== undefined) lines.push(`The variable store is ${flags.vars}, not the bundle's`);
  if (ipxe !== undefined && (flags.ipxe !== undefined || ipxe.file === undefined)) {
    const path = await findIpxe(flags.ipxe, platform);
    if (path === undefined) lines.push('There is no iPXE here, and the recorded run had one');
    else compareHashes(`iPXE (${path})`, sha256Of(readFileSync(path)), ipxe.sha256);
  }
  if (flags.driver?.length && drivers.length > 0)
    lines.push("--driver takes the place of the bundle's drivers");
  const qemu = await findQemu({platform});
  compare('QEMU', `${qemu.version} (${qemu.accelerator})`, `${versions.qemu} (${versions.accelerator})`);
  compare('efirig', efirigVersion(), versions.efirig);
  return lines;
}

/** Runs the bundle's code, and moves this process into the bundle's copy of the folder that the run was started in. */
export async function prepareReplay(manifest: Manifest, folder: string, given: RunOptions): Promise<Replay> {
  const own = (path: string | undefined): string | undefined => path && resolve(path);
  const held = (name: string | undefined): string | undefined => name && join(folder, name);
  const {firmware, vars, ipxe, drivers, cases} = manifest;
  const inputMirror = join(folder, mirrorName);
  const options: RunOptions = {
    ...given,
    inputMirror,
    out: resolve(given.out),
    cacheDir: resolve(given.cacheDir ?? defaultCacheDir()),
    arch: archFor(manifest, given),
    firmware: own(given.firmware) ?? held(firmware.file),
    vars: own(given.vars) ?? (vars.isGiven || given.firmware === undefined ? held(vars.file) : undefined),
    ipxe: own(given.ipxe) ?? held(ipxe?.file),
    driver: given.driver?.length
      ? given.driver.map(path => resolve(path))
      : drivers.map(({file}) => join(folder, file)),
    cold: given.cold ?? manifest.cold,
    check: manifest.check,
    timeout: given.timeout ?? manifest.timeout,
    paths: [...new Set(cases.map(({file}) => join(folder, file)))],
    policies: manifest.policies.map(name => validate(oneOf(policyNames), name, "The bundle's policy")),
  };
  validate(durationSchema.optional(), options.timeout, "The bundle's timeout");
  for (const [name, path] of Object.entries(process.env))
    if (name.startsWith('EFIRIG_QEMU') && path?.includes('/')) process.env[name] = resolve(path);
  mirrorInputs(inputMirror);
  mkdirSync(join(folder, manifest.cwd), {recursive: true});
  process.chdir(join(folder, manifest.cwd));

  const all = await loadCases(options.paths, options.policies, checkFlags(options));
  const recorded: Replay['recorded'] = new Map();
  for (const wanted of cases) {
    const found = all.find(
      ({name, declaration}) => name === wanted.name && declaration.file === join(folder, wanted.file),
    );
    if (found === undefined) {
      throw new InputError(
        `The bundle's ${wanted.file} does not declare "${wanted.name}"; ask for a bundle of a fresh run`,
      );
    }
    recorded.set(found.id, wanted);
  }
  return {options: {...options, only: new Set(recorded.keys())}, recorded};
}
