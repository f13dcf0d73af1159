import {isAbsolute, relative, sep} from 'node:path';

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** A path as the user would type it: relative when it is under the current folder. */
export function shown(path: string): string {
  return isInside(process.cwd(), path) ? relative(process.cwd(), path) || '.' : path;
}

/** The lines of those frames of `stack` that are in `file`, the innermost first. */
export function linesIn(file: string, stack: string | undefined): number[] {
  return (stack?.split('\n') ?? []).flatMap(frame => {
    const [, before, line] = /^\s+at (.*):(\d+):\d+\)?$/.exec(frame) ?? [];
    return before?.endsWith(file) ? Number(line) : [];
  });
}

export function lineIn(file: string, stack: string | undefined): number | undefined {
  return linesIn(file, stack)[0];
}

export function stackOf(thrown: unknown): string | undefined {
  return thrown instanceof Error ? thrown.stack : undefined;
}
