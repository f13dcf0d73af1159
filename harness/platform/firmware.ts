// Turns what the user named, or nothing, into a code image and a variable store that belong together.

import {realpathSync, statSync} from 'node:fs';
import {readdir} from 'node:fs/promises';
import {basename, dirname, join, resolve} from 'node:path';
import {distance} from 'fastest-levenshtein';
import {identifyFile} from '../../images/file-kind.ts';
import {readVariables, variableVolumeLength} from '../../images/variable-store.ts';
import {HostError, InputError, messageOf} from '../base/errors.ts';
import {builtWithSmm, imageInBuildTree} from './build-tree.ts';
import {type InstalledFirmware, installedFirmware} from './descriptors.ts';
import {
  type FlashImage,
  isBlank,
  isStoreAlone,
  platformOfStore,
  readFlashBytes,
  readFlashImage,
  storeIn,
} from './flash-file.ts';
import type {Architecture, Platform} from './platform.ts';
import {defaultPlatform, platformNamed} from './platforms.ts';

export interface Firmware {
  platform: Platform;
  /** The code image or joined image. */
  path: string;
  /** Of the file at `path`, or of its raw form if it is a qcow2 image. */
  sha256: string;
  /** The same as `path` for a joined image, and for one that starts with a blank store. */
  varsPath: string;
  requiresSmm: boolean;
  /** Held in memory, so that a rebuild during a run changes nothing and the user's files are only ever read. */
  code: Buffer;
  vars: Buffer;
}

export interface FirmwareChoice {
  firmware?: string | undefined;
  vars?: string | undefined;
  /** Whose system firmware to take, or whose build in a Build tree. A given firmware must be for it. */
  arch?: Architecture | undefined;
}

export async function findFirmware({firmware, vars, arch}: FirmwareChoice = {}): Promise<Firmware> {
  const wanted = arch === undefined ? undefined : platformNamed(arch);
  const path =
    firmware === undefined
      ? await systemDefault(wanted ?? defaultPlatform)
      : await imageAt(resolve(firmware), arch);
  const image = await readFlashImage(path);
  const {platform, sha256, code} = image;
  if (wanted !== undefined && platform !== wanted) {
    throw new InputError(
      `${path} is firmware for ${platform.architecture}, but --arch asks for ${arch}. Leave out --arch, or give a build of ${wanted.firmwareFamily.name}.`,
    );
  }
  const installed = await installedFirmware(platform);
  const descriptors = installed.filter(each => realpathSync(each.code) === realpathSync(path));
  const ownVars = async (): Promise<string | undefined> => {
    if (image.vars !== undefined) return path;
    return descriptors.find(each => each.code === path)?.vars ?? (await varsBeside(path, image));
  };

  const varsPath = vars === undefined ? await ownVars() : resolve(vars);
  const store = await readStore(path, image, varsPath, ownVars);
  if (!platform.flash.fitTogether(code, store)) {
    const matching = vars === undefined ? undefined : await ownVars();
    throw new InputError(
      `${path} (${code.length / 1024} KB of code) does not go with ${varsPath} (${store.length / 1024} KB of variables): ` +
        `they are of different flash sizes, or one is cut short. Use ${matching ?? 'the two files of one build'}.`,
    );
  }
  const requiresSmm =
    descriptors.some(({features}) => features.includes('requires-smm')) || builtWithSmm(path);
  return {platform, path, sha256, varsPath: varsPath ?? path, requiresSmm, code, vars: store};
}

/** The variable store for the image at `path`. `ownVars` finds the file to suggest in place of a wrong one. */
async function readStore(
  path: string,
  {platform, code, vars}: FlashImage,
  varsPath: string | undefined,
  ownVars: () => Promise<string | undefined>,
): Promise<Buffer> {
  const {flash, firmwareFamily} = platform;
  const bytes = varsPath === path ? (vars ?? code) : varsPath && (await readFlashBytes(varsPath));
  if (!bytes) {
    if (flash.blankVars) return flash.blankVars();
    throw new InputError(
      `No variable store that fits ${path} lies beside it. Give its ${firmwareFamily.builtVars} with --vars.`,
    );
  }
  const store = storeIn(bytes, platform);
  const owner = platformOfStore(bytes) ?? platform;
  const cure = async (): Promise<string> =>
    `Give ${(await ownVars()) ?? `the build's ${firmwareFamily.builtVars}`} as --vars`;
  if (owner !== platform && !(store && flash.fitTogether(code, store))) {
    throw new InputError(
      `${varsPath} is a variable store of ${owner.firmwareFamily.name}, but ${path} is ${firmwareFamily.name}. ` +
        `${await cure()}, or choose firmware for ${owner.efiArchitecture} with --arch ${owner.architecture} or --firmware.`,
    );
  }
  if (store === undefined) {
    throw new InputError(
      `${varsPath} is no variable store: its ${bytes.length} bytes have no variable volume's header at offset 0. It is ${identifyFile(bytes).description}. ${await cure()}.`,
    );
  }
  try {
    readVariables(store);
  } catch (error) {
    throw new InputError(`${varsPath}: ${messageOf(error)}`);
  }
  return store;
}

async function imageAt(path: string, arch: Architecture | undefined): Promise<string> {
  return statSync(path, {throwIfNoEntry: false})?.isDirectory() ? imageInBuildTree(path, arch) : path;
}

// Enrolled keys would refuse a scenario's unsigned programs, SMM makes a boot slower, and distributions leave the
// shell out of their builds for Secure Boot.
async function systemDefault(platform: Platform): Promise<string> {
  const without = (feature: string) => (each: InstalledFirmware) => !each.features.includes(feature);
  const open = (await installedFirmware(platform)).filter(without('enrolled-keys'));
  const quick = open.filter(without('requires-smm'));
  const chosen = quick.find(without('secure-boot')) ?? quick[0] ?? open[0];
  if (chosen !== undefined) return chosen.code;
  const {name, packages} = platform.firmwareFamily;
  throw new HostError(`No ${name} is installed. Install it (${packages}), or give your own with --firmware.`);
}

/** The store in the image's folder that fits it and is named most like it. */
async function varsBeside(path: string, {code, platform: {flash}}: FlashImage): Promise<string | undefined> {
  const wanted = basename(path)
    .replace(/CODE|EFI/, 'VARS')
    .replace('code', 'vars');
  // Debian's OVMF_CODE.secboot.fd goes with the plain store: its name is the start of the wanted one.
  const remoteness = (name: string): number =>
    name === wanted ? -2 : wanted.startsWith(name.replace(/[^.]*$/, '')) ? -1 : distance(name, wanted);
  const names = (await readdir(dirname(path)).catch(() => [])).filter(name => /vars/i.test(name));
  for (const name of names.sort((a, b) => remoteness(a) - remoteness(b))) {
    const candidate = join(dirname(path), name);
    const bytes = await readFlashBytes(candidate).catch(() => Buffer.alloc(0));
    const fits =
      isStoreAlone(bytes) && flash.fitTogether(code, bytes.subarray(0, variableVolumeLength(bytes)));
    // A blank one must not be passed over, since the next may have enrolled keys.
    if (fits || (flash.blankVars && isBlank(bytes))) return candidate;
  }
  return undefined;
}
