// Plain JavaScript, since harness/bin uses it before anything is built.
import {mkdirSync, statSync} from 'node:fs';
import {homedir} from 'node:os';
import {join, resolve} from 'node:path';

/**
 * Makes a folder for compiled code in the user's own cache, and throws if that fails or others can write to it.
 * What is kept there is run, so it is never in EFIRIG_CACHE_DIR, which users may share.
 * @param {string} name
 */
export function privateCacheFolder(name) {
  const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'efirig');
  const folder = join(cache, name);
  mkdirSync(cache, {recursive: true});
  mkdirSync(folder, {recursive: true, mode: 0o700});
  const {uid, mode} = statSync(folder);
  if (uid !== process.getuid?.() || mode & 0o022) throw new Error(`Others can write to ${folder}`);
  return folder;
}
