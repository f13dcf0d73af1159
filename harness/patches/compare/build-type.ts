// Tells how a binary was built, for those who read a summary.
import {readFileSync, statSync} from 'node:fs';
import type {Results} from '../../../reports/results.ts';
import {sha256Of} from '../../base/sha256.ts';

/** edk2 builds in Build/PLATFORM/TARGET_TOOLCHAIN. This gives that last name, such as `DEBUG_GCC`, if `text` has it. */
export function buildTypeIn(text: string): string | undefined {
  return /[/\\]((?:DEBUG|RELEASE|NOOPT)_[A-Z][A-Z\d]+)[/\\]/.exec(text)?.[1];
}

/** That of the given drivers, or if there are none, that of the firmware. */
export function buildTypeOf({
  firmware,
  drivers = [firmware],
}: Pick<Results, 'firmware' | 'drivers'>): string | undefined {
  return [...new Set(drivers.flatMap(binary => buildTypeOfFile(binary) ?? []))].join(' and ') || undefined;
}

/** From the file's path, or else from the paths of symbol files that are in it. */
function buildTypeOfFile({path, sha256}: Results['firmware']): string | undefined {
  const named = buildTypeIn(path);
  if (named !== undefined || !statSync(path, {throwIfNoEntry: false})?.isFile()) return named;
  const bytes = readFileSync(path);
  // Saved results may name a file that has been rebuilt since.
  return sha256Of(bytes) === sha256 ? buildTypeIn(bytes.toString('latin1')) : undefined;
}
