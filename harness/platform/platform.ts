// What depends on the processor, the board or the family of firmware.
import type {x86} from './x86.ts';

export type Platform = typeof x86;
