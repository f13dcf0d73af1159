// Turns a scenario's TypeScript into the CommonJS that jiti runs, with every line where it was. jiti's Babel does that.
// It takes over half a second to start, so its output is cached: the workers and later runs never start it.
import {readdirSync, readFileSync, rmSync, statSync, utimesSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {createJiti, type TransformOptions} from 'jiti';
import jitiPackage from 'jiti/package.json' with {type: 'json'};
import {InputError} from '../base/errors.ts';
import {orUndefined} from '../base/or-undefined.ts';
import {sha256Of} from '../base/sha256.ts';
import {privateCacheFolder} from '../host/private-cache.js';
import {replaceFile} from '../host/replace-file.js';
import {shown} from './location.ts';
import {readSourceText} from './source-text.ts';

export class SourceError extends InputError {}

const longestUnusedMs = 30 * 86_400_000;
let wasPruned = false;

export function transpile({filename = '', ...rest}: TransformOptions): string {
  // jiti has read the file as UTF-8, which it may not be.
  const options = {...rest, filename, source: readSourceText(filename)};
  // A file has one entry, which an edit replaces. Its first line says what it was made from.
  const entry = (): string => join(privateCacheFolder('scenarios'), sha256Of(`${filename} ${options.async}`));
  const stamp = `${sha256Of(JSON.stringify([jitiPackage.version, options]))}\n`;
  // A cache that is missing, read-only or full costs time, and no more.
  const cached = orUndefined(() => readFileSync(entry(), 'utf8'));
  if (cached?.startsWith(stamp)) {
    orUndefined(() => utimesSync(entry(), new Date(), new Date()));
    return cached.slice(stamp.length);
  }
  const code = withBabel(options);
  orUndefined(() => replaceFile(entry(), stamp + code));
  orUndefined(removeUnusedEntries);
  return code;
}

/** Without this, the entries of files that were moved or deleted would stay for ever. Each use sets an entry's time. */
function removeUnusedEntries(): void {
  if (wasPruned) return;
  wasPruned = true;
  const folder = privateCacheFolder('scenarios');
  for (const name of readdirSync(folder)) {
    const entry = join(folder, name);
    // Another run may be removing it too.
    const usedMs = statSync(entry, {throwIfNoEntry: false})?.mtimeMs ?? Date.now();
    if (Date.now() - usedMs > longestUnusedMs) rmSync(entry, {force: true});
  }
}

function withBabel(options: TransformOptions): string {
  const {filename = ''} = options;
  const code = createJiti(import.meta.url, {fsCache: false}).transform(options);
  // For a syntax error, jiti gives a module that exports it.
  const [, report] = /^exports\.__JITI_ERROR__ = (.*)$/s.exec(code) ?? [];
  if (report === undefined) return code;
  const {line, message} = JSON.parse(report) as {line: number; message: string};
  const cause = message
    .replace(`${filename}: `, '')
    .replace(`${dirname(filename)}: `, '')
    .trim();
  throw new SourceError(`${shown(filename)}:${line || 1}: syntax error: ${cause}`);
}
