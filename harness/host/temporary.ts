// This process's private folder for temporary files and sockets.
import {existsSync, mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import {HostError, messageOf} from '../base/errors.ts';
import {Reaper} from './reaper.ts';

// sun_path holds 104 bytes on macOS and 108 on Linux; this leaves room for a socket's name.
const longestSocketFolder = 80;
let made: {files: string; sockets: string; reaper: Reaper} | undefined;
let serial = 0;

function privateFolder(parent: string): string {
  try {
    return mkdtempSync(join(resolve(parent), 'efirig-'));
  } catch (error) {
    throw new HostError(
      `Cannot make a temporary folder in ${parent}; set TMPDIR to a writable folder. ${messageOf(error)}`,
    );
  }
}

function folders(): NonNullable<typeof made> {
  if (made === undefined) {
    const files = privateFolder(tmpdir());
    const sockets = Buffer.byteLength(files) <= longestSocketFolder ? files : privateFolder('/tmp');
    made = {files, sockets, reaper: new Reaper([files, sockets])};
  }
  return made;
}

/** A new, empty folder, which goes when the process ends if its owner has not removed it. */
export function temporaryFolder(): string {
  return mkdtempSync(join(folders().files, 'files-'));
}

/** An unused path that is short enough for a Unix socket, however deep TMPDIR is. */
export function socketPath(): string {
  return join(folders().sockets, `${++serial}.sock`);
}

export function reaper(): Reaper {
  return folders().reaper;
}

/** A file that all machines of this process only read. The name must say what it holds. */
export function sharedFile(name: string, content: Uint8Array): string {
  const path = join(folders().files, name);
  try {
    if (!existsSync(path)) writeFileSync(path, content);
  } catch (error) {
    // The next machine must not take a part of the file for all of it.
    rmSync(path, {force: true});
    throw new HostError(`Cannot write to ${tmpdir()}; make room there, or set TMPDIR. ${messageOf(error)}`);
  }
  return path;
}
