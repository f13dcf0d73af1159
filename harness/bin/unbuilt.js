// An install from git has only the sources, and its folder may be read-only. So its first use makes the bundle, and
// keeps it in the user's cache.
import {spawnSync} from 'node:child_process';
import {createHash} from 'node:crypto';
import {existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import {fileURLToPath} from 'node:url';
import {privateCacheFolder} from '../host/private-cache.js';

const packageRoot = fileURLToPath(new URL('../..', import.meta.url));

/** @param {string} text */
const hash = text => createHash('sha256').update(text).digest('hex').slice(0, 20);

/** Changes when a source is edited or installed again. */
function version() {
  const stamps = ['harness', 'images', 'reports'].flatMap(folder =>
    readdirSync(join(packageRoot, folder), {recursive: true, encoding: 'utf8'}).map(name => {
      const {size, ctimeMs} = statSync(join(packageRoot, folder, name));
      return `${name} ${size} ${ctimeMs}`;
    }),
  );
  return hash(stamps.join('\n'));
}

/**
 * The bundle in `folder`. If it is missing or of other sources, it is made first.
 * @param {string} folder
 */
function bundleIn(folder) {
  const name = `${version()}.js`;
  const file = join(folder, name);
  if (existsSync(file)) return readFileSync(file);
  for (const old of readdirSync(folder)) if (!old.startsWith(name)) rmSync(join(folder, old), {force: true});
  const bundler = join(packageRoot, 'harness/bin/bundle.js');
  const {status, stderr, error} = spawnSync(process.execPath, [bundler, file], {encoding: 'utf8'});
  if (status === 0) return readFileSync(file);
  const cause = error?.message ?? /^\w*Error\b.*$/m.exec(stderr)?.[0] ?? 'interrupted';
  throw new Error(`The sources in ${packageRoot} could not be compiled (${cause}); install efirig again`);
}

export function bundleOnFirstUse() {
  try {
    return bundleIn(privateCacheFolder(`programs/${hash(packageRoot)}`));
  } catch {
    // A cache that is read-only or full costs time, and no more.
    const folder = mkdtempSync(resolve(tmpdir(), 'efirig-program-'));
    try {
      return bundleIn(folder);
    } finally {
      rmSync(folder, {recursive: true, force: true});
    }
  }
}
