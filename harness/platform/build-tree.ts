// Finds the flash image in an edk2 Build tree, from any level of it.
import {existsSync} from 'node:fs';
import {readdir} from 'node:fs/promises';
import {dirname, join} from 'node:path';
import {InputError} from '../base/errors.ts';
import {platforms} from './platforms.ts';

const imageNames = platforms.flatMap(({firmwareFamily}) => firmwareFamily.builtImages);

async function subfolders(folder: string): Promise<string[]> {
  const entries = await readdir(folder, {withFileTypes: true}).catch(() => []);
  return entries.filter(entry => !entry.isFile()).map(entry => join(folder, entry.name));
}

function imageIn(folder: string): string | undefined {
  const names = [...imageNames, ...imageNames.map(name => `FV/${name}`)];
  return names.map(name => join(folder, name)).find(path => existsSync(path));
}

/** The layout is Build/PLATFORM/TARGET_TOOLCHAIN/FV/OVMF_CODE.fd. */
export async function imageInBuildTree(folder: string): Promise<string> {
  let level = [existsSync(join(folder, 'Build')) ? join(folder, 'Build') : folder];
  for (let depth = 0; depth < 3; depth++) {
    const [image, ...others] = level.flatMap(each => imageIn(each) ?? []).sort();
    if (image !== undefined && others.length === 0) return image;
    if (image !== undefined) {
      throw new InputError(
        `${folder} holds several builds. Give one of:\n  ${[image, ...others].join('\n  ')}`,
      );
    }
    level = (await Promise.all(level.map(subfolders))).flat();
  }
  throw new InputError(
    `${folder} holds none of ${imageNames.join(', ')}. Give the firmware file itself, or a folder such as Build/OvmfX64/DEBUG_GCC.`,
  );
}

/** The file, relative to the image's folder, that only a Build tree made with SMM_REQUIRE has. */
export const smmMarker = '../X64/PiSmmCore.efi';

/** Whether the image lies in a Build tree that was made with SMM_REQUIRE. */
export function builtWithSmm(image: string): boolean {
  return existsSync(join(dirname(image), smmMarker));
}
