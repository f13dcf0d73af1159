import {isAbsolute, relative, sep} from 'node:path';

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** A path as the user would type it: relative when it is under the current folder. */
export function shown(path: string): string {
  return isInside(process.cwd(), path) ? relative(process.cwd(), path) || '.' : path;
}

/** The line of the innermost frame of `stack` that is in `file`. */
export function lineIn(file: string, stack: string | undefined): number | undefined {
  for (const frame of stack?.split('\n') ?? []) {
    const [, before, line] = /^\s+at (.*):(\d+):\d+\)?$/.exec(frame) ?? [];
    if (before?.endsWith(file)) return Number(line);
  }
  return undefined;
}

export function stackOf(thrown: unknown): string | undefined {
  return thrown instanceof Error ? thrown.stack : undefined;
}
