// Loads the bundle: all of efirig in one script. This folder is plain JavaScript, but for the bundle's entry,
// since it must run where nothing has been built.
import {existsSync, readFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {fileURLToPath} from 'node:url';
import {runInThisContext} from 'node:vm';
import {bundleOnFirstUse} from './unbuilt.js';

// A bundle from the user's cache also runs under this name, so that it finds the package's libraries and data.
const url = new URL('../../dist/harness/efirig.js', import.meta.url);
const filename = fileURLToPath(url);

/** @type {typeof import('./program.ts') | undefined} */
let program;

/** An older Node gets as far as a scenario, and fails it for want of a function such as `addAbortListener`. */
function checkNode() {
  const {node} = process.versions;
  const [major = 0, minor = 0] = node.split('.').map(Number);
  if (major > 20 || (major === 20 && minor >= 5)) return;
  throw new Error(`Node ${node} is too old. Install Node 20.5 or later (https://nodejs.org)`);
}

/** @returns {typeof import('./program.ts')} */
function load() {
  checkNode();
  const source = existsSync(filename) ? readFileSync(filename) : bundleOnFirstUse();
  return runInThisContext(source.toString(), {filename})(createRequire(url), url.href);
}

/** The one copy of efirig in this process, for the command and the API alike. */
export function start() {
  program ??= load();
  return program;
}
