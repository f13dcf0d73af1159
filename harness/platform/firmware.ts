// Turns what the user named, or nothing, into a code image and a variable store that belong together.

import {createHash} from 'node:crypto';
import {realpathSync, statSync} from 'node:fs';
import {readdir} from 'node:fs/promises';
import {basename, dirname, join, resolve} from 'node:path';
import {distance} from 'fastest-levenshtein';
import {identifyFile} from '../../images/file-kind.ts';
import {readVariables, variableVolumeLength} from '../../images/variable-store.ts';
import {HostError, InputError, messageOf} from '../base/errors.ts';
import {builtWithSmm, imageInBuildTree} from './build-tree.ts';
import {type InstalledFirmware, installedFirmware} from './descriptors.ts';
import {fitTogether, readFlashBytes, readFlashFile} from './flash-file.ts';
import type {Platform} from './platform.ts';
import {defaultPlatform} from './platforms.ts';

export interface Firmware {
  platform: Platform;
  /** The code image or joined image. */
  path: string;
  /** Of the file at `path`, or of its raw form if it is a qcow2 image. */
  sha256: string;
  varsPath: string;
  requiresSmm: boolean;
  /** Held in memory, so that a rebuild during a run changes nothing and the user's files are only ever read. */
  code: Buffer;
  vars: Buffer;
}

export interface FirmwareChoice {
  firmware?: string | undefined;
  vars?: string | undefined;
}

export async function findFirmware({firmware, vars}: FirmwareChoice = {}): Promise<Firmware> {
  const platform = defaultPlatform;
  const installed = await installedFirmware(platform);
  const path = firmware === undefined ? systemDefault(installed) : await imageAt(resolve(firmware));
  const image = await readFlashFile(path);
  if (image.code === undefined) {
    throw new InputError(`${path} is a variable store. Give it as --vars, and the code image as --firmware.`);
  }
  const {code} = image;
  const descriptors = installed.filter(each => realpathSync(each.code) === realpathSync(path));
  const ownVars = async (): Promise<string | undefined> => {
    if (image.vars !== undefined) return path;
    return descriptors.find(each => each.code === path)?.vars ?? (await varsBeside(path, code));
  };

  const varsPath = vars === undefined ? await ownVars() : resolve(vars);
  if (varsPath === undefined) {
    throw new InputError(
      `No variable store that fits ${path} lies beside it. Give its OVMF_VARS.fd with --vars.`,
    );
  }
  const bytes = varsPath === path ? (image.vars ?? code) : await readFlashBytes(varsPath);
  const length = variableVolumeLength(bytes);
  if (length === undefined) {
    throw new InputError(
      `${varsPath} is no variable store: its ${bytes.length} bytes have no variable volume's header at offset 0. It is ${identifyFile(bytes).description}. Give ${(await ownVars()) ?? 'an OVMF_VARS.fd'} as --vars.`,
    );
  }
  const store = bytes.subarray(0, length);
  try {
    readVariables(store);
  } catch (error) {
    throw new InputError(`${varsPath}: ${messageOf(error)}`);
  }
  if (!fitTogether(code, store)) {
    const matching = vars === undefined ? undefined : await ownVars();
    throw new InputError(
      `${path} (${code.length / 1024} KB of code) does not go with ${varsPath} (${store.length / 1024} KB of variables): ` +
        `they are of different flash sizes, or one is cut short. Use ${matching ?? 'the two files of one build'}.`,
    );
  }
  return {
    platform,
    path,
    sha256: createHash('sha256')
      .update(image.vars ?? '')
      .update(code)
      .digest('hex'),
    varsPath,
    requiresSmm: descriptors.some(({features}) => features.includes('requires-smm')) || builtWithSmm(path),
    code,
    vars: store,
  };
}

async function imageAt(path: string): Promise<string> {
  return statSync(path, {throwIfNoEntry: false})?.isDirectory() ? imageInBuildTree(path) : path;
}

// Enrolled keys would refuse a scenario's unsigned programs, and SMM makes a boot slower.
function systemDefault(installed: InstalledFirmware[]): string {
  const without = (feature: string) => (each: InstalledFirmware) => !each.features.includes(feature);
  const open = installed.filter(without('enrolled-keys'));
  const chosen = open.find(without('requires-smm')) ?? open[0];
  if (chosen !== undefined) return chosen.code;
  throw new HostError(
    'No OVMF is installed. Install it (Debian: apt install ovmf; Fedora, Arch: edk2-ovmf; openSUSE: qemu-ovmf-x86_64), or give your own with --firmware.',
  );
}

/** The store in the image's folder that fits it and is named most like it. */
async function varsBeside(path: string, code: Buffer): Promise<string | undefined> {
  const wanted = basename(path).replace('CODE', 'VARS').replace('code', 'vars');
  // Debian's OVMF_CODE.secboot.fd goes with the plain store: its name is the start of the wanted one.
  const remoteness = (name: string): number =>
    name === wanted ? -2 : wanted.startsWith(name.replace(/[^.]*$/, '')) ? -1 : distance(name, wanted);
  const names = (await readdir(dirname(path)).catch(() => [])).filter(name => /vars/i.test(name));
  for (const name of names.sort((a, b) => remoteness(a) - remoteness(b))) {
    const candidate = join(dirname(path), name);
    const file = await readFlashFile(candidate).catch(() => undefined);
    if (file?.vars !== undefined && file.code === undefined && fitTogether(code, file.vars)) return candidate;
  }
  return undefined;
}
