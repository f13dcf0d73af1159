// Finds the flash image in an edk2 Build tree, from any level of it.
import {existsSync} from 'node:fs';
import {readdir} from 'node:fs/promises';
import {dirname, join} from 'node:path';
import {InputError} from '../base/errors.ts';
import type {Architecture} from './platform.ts';
import {platformNamed, platforms} from './platforms.ts';

const allNames = platforms.flatMap(({firmwareFamily}) => firmwareFamily.builtImages);

async function subfolders(folder: string): Promise<string[]> {
  const entries = await readdir(folder, {withFileTypes: true}).catch(() => []);
  return entries.filter(entry => !entry.isFile()).map(entry => join(folder, entry.name));
}

function imageIn(folder: string, names: readonly string[]): string | undefined {
  const places = [...names, ...names.map(name => `FV/${name}`)];
  return places.map(name => join(folder, name)).find(path => existsSync(path));
}

/** One for each build, from the first level that has any. The layout is Build/PLATFORM/TARGET_TOOLCHAIN/FV/IMAGE. */
async function imagesUnder(folder: string, names: readonly string[]): Promise<string[]> {
  let level = [existsSync(join(folder, 'Build')) ? join(folder, 'Build') : folder];
  for (let depth = 0; depth < 3; depth++) {
    const images = level.flatMap(each => imageIn(each, names) ?? []).sort();
    if (images.length > 0) return images;
    level = (await Promise.all(level.map(subfolders))).flat();
  }
  return [];
}

/** Of a tree with builds for several processors, the one for `arch` or for the default platform. */
export async function imageInBuildTree(folder: string, arch: Architecture | undefined): Promise<string> {
  const preferred = await imagesUnder(folder, platformNamed(arch).firmwareFamily.builtImages);
  const [image, ...others] = preferred.length > 0 ? preferred : await imagesUnder(folder, allNames);
  if (image === undefined) {
    throw new InputError(
      `${folder} holds none of ${allNames.join(', ')}. Give the firmware file itself, or a folder such as Build/OvmfX64/DEBUG_GCC.`,
    );
  }
  if (others.length === 0) return image;
  throw new InputError(`${folder} holds several builds. Give one of:\n  ${[image, ...others].join('\n  ')}`);
}

/** The file, relative to the image's folder, that only a Build tree made with SMM_REQUIRE has. */
export const smmMarker = '../X64/PiSmmCore.efi';

/** Whether the image lies in a Build tree that was made with SMM_REQUIRE. */
export function builtWithSmm(image: string): boolean {
  return existsSync(join(dirname(image), smmMarker));
}
