// The platforms that efirig has.
import type {Platform} from './platform.ts';
import {x86} from './x86.ts';

const platforms = [x86];

/** For where no firmware says which platform is meant. Everywhere else, use `firmware.platform`. */
export const defaultPlatform = x86;

export function platformNamed(architecture: string): Platform {
  const platform = platforms.find(each => each.architecture === architecture);
  if (platform === undefined) throw new Error(`There is no platform for ${architecture}`);
  return platform;
}
