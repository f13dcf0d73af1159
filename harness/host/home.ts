import {homedir} from 'node:os';
import {isAbsolute, join} from 'node:path';
import {orUndefined} from '../base/or-undefined.ts';

/** A path in the home folder. A container's user may have none: no HOME, and no entry in /etc/passwd. */
export function inHome(path: string): string | undefined {
  const home = orUndefined(homedir) ?? '';
  return isAbsolute(home) ? join(home, path) : undefined;
}
