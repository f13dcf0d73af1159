// The host's files that a scenario reads. They are noted, so that a bundle can hold them, and a replay finds them there.
import {existsSync, readdirSync, readFileSync, realpathSync, type Stats, statSync} from 'node:fs';
import {basename, dirname, join, resolve} from 'node:path';
import type {Input} from '../../reports/results.ts';
import {ofCurrentCase, withCurrentCase} from '../base/current-case.ts';
import {InputError} from '../base/errors.ts';
import {orUndefined} from '../base/or-undefined.ts';
import {sha256Of} from '../base/sha256.ts';

// Hashing a disk image of some gigabytes would take longer than its scenario.
const largestHashed = 64 * 2 ** 20;

const stamps = new Map<string, string>();
let mirror: string | undefined;

export class InputLog {
  /** Each file's state when it was first noted. */
  readonly #seen = new Map<string, string>();

  static get current(): InputLog | undefined {
    return ofCurrentCase(InputLog);
  }

  /** What `action` gives to `inputPath()` is noted here. */
  run<T>(action: () => T): T {
    return withCurrentCase([this], action);
  }

  /** A folder is noted with all that it holds. What cannot be read is left for its reader to refuse. */
  note(path: string, ancestors: readonly string[] = []): void {
    const stats = this.#seen.has(path) ? undefined : statOf(path);
    if (stats === undefined) return;
    this.#seen.set(path, stateOf(stats));
    if (!stats.isDirectory()) return;
    const real = realpathSync(path);
    if (ancestors.includes(real)) return;
    for (const name of namesIn(path)) this.note(join(path, name), [...ancestors, real]);
  }

  add(other: InputLog): void {
    for (const [path, state] of other.#seen) this.#seen.set(path, state);
  }

  /** Without the files that have gone since, which were the scenario's own. */
  list(isWanted: (path: string) => boolean): Input[] {
    return [...this.#seen].flatMap(([path, state]) => {
      const stats = isWanted(path) ? statOf(path) : undefined;
      if (stats === undefined) return [];
      // If it has changed since it was read, its old state is a stamp that nothing will match.
      return {path, stamp: stateOf(stats) === state ? (stampOf(path) ?? state) : state};
    });
  }
}

/** The absolute path of a file or folder that a scenario names. */
export function inputPath(baseDir: string, path: string): string {
  const found = notedPath(baseDir, path);
  const slip = slipIn(path);
  if (slip === undefined || existsSync(found) || (existsSync(dirname(found)) && !slipIn(basename(path))))
    return found;
  throw new InputError(`"${path}" does not exist: ${slip}`);
}

/** What a shell or Windows would have made of the path, and efirig does not. */
function slipIn(path: string): string | undefined {
  const [unexpanded] = /^~[\w-]*(?=[/\\]|$)|\$\{\w+\}|\$[A-Z_]\w*|%[A-Z_]\w+%/.exec(path) ?? [];
  if (unexpanded !== undefined)
    return `only a shell expands ${unexpanded}; write the path out, or count it from the scenario's folder`;
  return path.includes('\\') ? 'on the host, folders are separated by "/", not by a backslash' : undefined;
}

/** As `inputPath()`, but it refuses nothing. */
export function notedPath(baseDir: string, path: string): string {
  const named = resolve(baseDir, path);
  const log = InputLog.current;
  // Outside a scenario the path is from the command line, and means what it says.
  if (log === undefined) return named;
  const found = mirror !== undefined && existsSync(join(mirror, named)) ? join(mirror, named) : named;
  log.note(found);
  return found;
}

/** From now on, what `folder` has at an input's absolute path is taken in its place. */
export function mirrorInputs(folder: string): void {
  mirror = folder;
}

/** Changes when the content does: a SHA-256, of the names in the case of a folder; for a large file, its size and time. */
export function stampOf(path: string): string | undefined {
  const stats = statOf(path);
  if (stats === undefined) return undefined;
  if (stats.size > largestHashed) return stateOf(stats);
  const key = `${stateOf(stats)} ${stats.ctimeMs} ${path}`;
  const content = (): string | Buffer => (stats.isDirectory() ? namesIn(path).join('/') : readFileSync(path));
  const stamp = stamps.get(key) ?? orUndefined(() => sha256Of(content()));
  if (stamp !== undefined) stamps.set(key, stamp);
  return stamp;
}

function stateOf({size, mtimeMs}: Stats): string {
  return `${size}@${mtimeMs}`;
}

function statOf(path: string): Stats | undefined {
  const stats = orUndefined(() => statSync(path));
  return stats?.isFile() || stats?.isDirectory() ? stats : undefined;
}

function namesIn(folder: string): string[] {
  return orUndefined(() => readdirSync(folder).sort()) ?? [];
}
