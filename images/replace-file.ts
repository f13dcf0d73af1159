// Replaces a file all at once or not at all.
import {randomBytes} from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import {dirname, join} from 'node:path';
import {hostError, ImageError, onHost, quote} from './image-error.ts';

const PERMISSIONS = 0o777;

/** The file that is at `path` now, if any. Throws if that is something that must not be replaced. */
export function replaceableFile(path: string): Stats | undefined {
  const stats = onHost('write', path, () => statSync(path, {throwIfNoEntry: false}));
  if (stats === undefined) return undefined;
  if (!stats.isFile()) {
    const kind = stats.isDirectory() ? 'a folder' : 'not a regular file';
    throw new ImageError(`Cannot write ${quote(path)}: it is ${kind}. Name a file for the image.`);
  }
  // A rename would replace even a file that the user has made read-only.
  onHost('write', path, () => accessSync(path, constants.W_OK));
  return stats;
}

export async function replaceFile<Result>(
  path: string,
  write: (fd: number) => Promise<Result>,
): Promise<Result> {
  const existing = replaceableFile(path);
  // A link stays a link.
  const target = existing ? realpathSync(path) : path;
  const temporary = join(dirname(target), `.efirig-${randomBytes(6).toString('hex')}.tmp`);
  const fd = onHost('write', path, () => openSync(temporary, 'wx'));
  try {
    if (existing) fchmodSync(fd, existing.mode & PERMISSIONS);
    const result = await write(fd);
    renameSync(temporary, target);
    return result;
  } catch (error) {
    rmSync(temporary, {force: true});
    throw hostError('write', path, error);
  } finally {
    closeSync(fd);
  }
}
