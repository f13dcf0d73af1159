// What a scenario file needs in order to load: itself, the local modules that it imports, and what they read meanwhile.
import * as fs from 'node:fs';
import {dirname, resolve} from 'node:path';
import {fileURLToPath} from 'node:url';
import {InputLog, notedPath} from '../input/host-files.ts';
import {readSourceText} from './source-text.ts';

const relativeImport = /\b(?:from|import|require)\s*\(?\s*(['"`])(\.\.?(?:\/[^'"`\n]*)?)\1/g;
const extensions = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs', '.json'];
const fsImport = /\b(jitiImport|require)\((['"])(?:node:)?(fs|fs\/promises)\2\)/g;
const readers = ['readFile', 'readFileSync', 'createReadStream'];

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

// From the text, since the loader hands JSON and plain JavaScript to Node unseen.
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

/** Points a compiled module's imports of node:fs at copies that note what they read, and adds those to `virtual`. */
export function withNotingFs(code: string, file: string, virtual: Record<string, unknown>): string {
  return code.replace(fsImport, (_, loader: string, _quote: string, name: string) => {
    const promises = noting(fs.promises, file);
    const id = `efirig:${name}:${file}`;
    virtual[id] = name === 'fs' ? {...noting(fs, file), promises} : promises;
    return `${loader}(${JSON.stringify(id)})`;
  });
}

function noting(module: object, file: string): Record<string, unknown> {
  const {default: _, ...copy}: Record<string, unknown> = {...module};
  for (const name of readers.filter(each => each in copy)) {
    const read = copy[name] as (...parameters: unknown[]) => unknown;
    copy[name] = (source: unknown, ...rest: unknown[]): unknown => {
      const path = source instanceof URL && source.protocol === 'file:' ? fileURLToPath(source) : source;
      if (typeof path !== 'string' || path === '') return read(source, ...rest);
      // A module loads once, so what it reads then is needed by all its importers, not just by the first.
      const isLoading = [...modules.values()].some(({log}) => log === InputLog.current);
      const found = isLoading ? noteSource(file).run(() => notedPath('.', path)) : notedPath('.', path);
      return read(found === resolve(path) ? source : found, ...rest);
    };
  }
  return copy;
}
