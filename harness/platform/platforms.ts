// The platforms that efirig has.
import {aarch64} from './aarch64.ts';
import type {Platform} from './platform.ts';
import {x86} from './x86.ts';

export const platforms = [x86, aarch64];

/** For where no firmware says which platform is meant. Everywhere else, use `firmware.platform`. */
export const defaultPlatform = x86;

export function platformNamed(architecture: string): Platform {
  const platform = platforms.find(each => each.architecture === architecture);
  if (platform === undefined) throw new Error(`There is no platform for ${architecture}`);
  return platform;
}
