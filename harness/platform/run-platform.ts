// The platform of the firmware under test. A scenario file can ask for a program or a loader's name as it is loaded,
// before there is any machine, so this is a variable of the process.
import type {Platform} from './platform.ts';
import {defaultPlatform} from './platforms.ts';

let current = defaultPlatform;

export const runPlatform = (): Platform => current;

export function setRunPlatform(platform: Platform): void {
  current = platform;
}

/** Puts the platform's name for the default loader in place of `BOOT*.EFI`, which is no valid name on FAT. */
export function withLoaderName(path: string): string {
  const name = current.defaultLoader.split('/').at(-1) ?? '';
  return path.replace(/(?<=^|[\\/])BOOT\*\.EFI$/i, name);
}
