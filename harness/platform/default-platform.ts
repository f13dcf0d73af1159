import type {Platform} from './platform.ts';
import {x86} from './x86.ts';

/** For where no firmware says which platform is meant. Everywhere else, use `firmware.platform`. */
export const defaultPlatform: Platform = x86;
