import {homedir} from 'node:os';
import {isAbsolute, join} from 'node:path';

/** A path in the home folder. A container's user may have none: no HOME, and no entry in /etc/passwd. */
export function inHome(path: string): string | undefined {
  try {
    return isAbsolute(homedir()) ? join(homedir(), path) : undefined;
  } catch {
    return undefined;
  }
}
