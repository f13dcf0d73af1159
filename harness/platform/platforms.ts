// The platforms that efirig has.
import {InputError} from '../base/errors.ts';
import {aarch64} from './aarch64.ts';
import type {Platform} from './platform.ts';
import {x86} from './x86.ts';

export const platforms = [x86, aarch64];

/** For where no firmware says which platform is meant. Everywhere else, use `firmware.platform`. */
export const defaultPlatform = x86;

/** Without a name it is the default, as for results and bundles from before they had the key `arch`. */
export function platformNamed(architecture: string = defaultPlatform.architecture): Platform {
  const platform = platforms.find(each => each.architecture === architecture);
  if (platform === undefined)
    throw new InputError(`This efirig has no machine for ${architecture}; update efirig`);
  return platform;
}
