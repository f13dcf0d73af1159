// What a scenario file needs in order to load: itself, the local modules that it imports, and what they read meanwhile.
import fs from 'node:fs';
import {syncBuiltinESMExports} from 'node:module';
import {dirname, resolve} from 'node:path';
import {fileURLToPath} from 'node:url';
import {InputLog, notedPath} from '../input/host-files.ts';
import {lineIn} from './location.ts';
import {readSourceText} from './source-text.ts';

const relativeImport = /\b(?:from|import|require)\s*\(?\s*(['"`])(\.\.?(?:\/[^'"`\n]*)?)\1/g;
const extensions = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs', '.json'];

const modules = new Map<string, {log: InputLog; imports: string[]}>();

/** Notes a file that is being loaded, and what it imports. The log takes what it reads as it loads. */
export function noteSource(file: string): InputLog {
  const known = modules.get(file);
  if (known !== undefined) return known.log;
  const log = new InputLog();
  const imports = /\.[cm]?[jt]s$/i.test(file) ? importsOf(file) : [];
  log.note(file);
  modules.set(file, {log, imports});
  imports.forEach(noteSource);
  return log;
}

/** A new log that starts with all that `file` needed. */
export function sourcesOf(file: string): InputLog {
  const all = new InputLog();
  const reached = new Set([file]);
  for (const each of reached) {
    const module = modules.get(each);
    if (module === undefined) continue;
    all.add(module.log);
    for (const imported of module.imports) reached.add(imported);
  }
  return all;
}

/** Found in the text, since jiti lets Node load JSON and plain JavaScript and does not tell us. */
function importsOf(file: string): string[] {
  let text: string;
  try {
    text = readSourceText(file);
  } catch {
    return [];
  }
  return [...text.matchAll(relativeImport)].flatMap(([, , specifier = '']) => {
    const path = resolve(dirname(file), specifier);
    const longer = [path, `${path}/index`].flatMap(stem => extensions.map(extension => stem + extension));
    return [path, path.replace(/js$/, 'ts'), ...longer].find(isFile) ?? [];
  });
}

function isFile(path: string): boolean {
  return fs.existsSync(path) && fs.statSync(path).isFile();
}

/**
 * Wraps the functions of node:fs that read a file. When a scenario's own code calls one, the file is noted as an input,
 * and in a replay the bundle's copy is read. Calls from efirig, Node and npm packages pass through.
 */
export function noteReadsOfScenarios(): void {
  const {readFile, readFileSync, createReadStream, promises} = fs;
  Object.assign(promises, {readFile: noting(promises.readFile)});
  Object.assign(fs, {
    readFile: noting(readFile),
    readFileSync: noting(readFileSync),
    createReadStream: noting(createReadStream),
  });
  syncBuiltinESMExports();
}

function noting(read: (...parameters: never[]) => unknown): unknown {
  return function wrapper(source: unknown, ...rest: unknown[]): unknown {
    const callersLog = InputLog.current && logOfCaller(wrapper);
    return Reflect.apply(read, fs, [callersLog ? noted(source, callersLog) : source, ...rest]);
  };
}

/** The log of the scenario file or local module that called `callee`, directly or through `promisify()` or a built-in. */
function logOfCaller(callee: (source: unknown) => unknown): InputLog | undefined {
  const trace = {stack: ''};
  Error.captureStackTrace(trace, callee);
  const frame = trace.stack
    .split('\n')
    .find(line => /^\s+at (?!.*(node:internal\/util|\(<anonymous>\)))/.test(line));
  return [...modules].find(([file]) => lineIn(file, frame) !== undefined)?.[1].log;
}

/** Notes the file that `source` names, and gives what to read in its place. */
function noted(source: unknown, callersLog: InputLog): unknown {
  const path = source instanceof URL && source.protocol === 'file:' ? fileURLToPath(source) : source;
  if (typeof path !== 'string' || path === '') return source;
  // A module loads once, so what it reads then is needed by all its importers, not just by the first.
  const isLoading = [...modules.values()].some(({log}) => log === InputLog.current);
  const found = isLoading ? callersLog.run(() => notedPath('.', path)) : notedPath('.', path);
  return found === resolve(path) ? source : found;
}
