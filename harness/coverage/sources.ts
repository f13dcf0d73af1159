// Finds the source file that a line table names, and the tree that it belongs to.
import {existsSync, readFileSync, statSync} from 'node:fs';
import {dirname, isAbsolute, join, relative, sep} from 'node:path';
import {codeLinesIn} from './c-source.ts';

export interface Source {
  tree: string;
  /** From `tree`. */
  path: string;
  text: string | undefined;
  /** Those of `text`. */
  lines: string[];
  changedAtMs: number;
}

/** A line table may name any file on the host. */
const largestSource = 2 ** 24;

function ancestorsOf(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...ancestorsOf(folder)];
}

/** The path may be relative, or the tree may have been moved. Then it is looked for above the symbol file. */
function locate(named: string, symbolFile: string): string | undefined {
  if (isAbsolute(named) && existsSync(named)) return named;
  const names = named.split('/');
  // A file's name alone, such as Debug.c, would fit too many.
  const endings = names.slice(0, Math.max(1, names.length - 1)).map((_, at) => names.slice(at).join('/'));
  return endings
    .flatMap(ending => ancestorsOf(symbolFile).map(folder => join(folder, ending)))
    .find(existsSync);
}

/** The top of edk2 or of a git tree. A submodule's files count from the tree around it. */
function isTop(folder: string): boolean {
  if (existsSync(join(folder, 'edksetup.sh'))) return true;
  const git = join(folder, '.git');
  const stats = statSync(git, {throwIfNoEntry: false});
  return stats !== undefined && (stats.isDirectory() || !/\bmodules\//.test(readFileSync(git, 'utf8')));
}

function read(path: string): Pick<Source, 'text' | 'lines' | 'changedAtMs'> | undefined {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > largestSource) return undefined;
    const text = readFileSync(path, 'utf8');
    return {text, lines: text.split('\n'), changedAtMs: stats.mtimeMs};
  } catch {
    return undefined;
  }
}

export class Sources {
  readonly #byName = new Map<string, Source>();
  readonly #codeLines = new Map<Source, Set<number>>();

  /** `linkedAs` is where the linker wrote the program whose line table has `named`. */
  find(named: string, symbolFile: string, linkedAs = symbolFile): Source {
    const key = isAbsolute(named) ? named : `${symbolFile} ${named}`;
    let source = this.#byName.get(key);
    if (source !== undefined) return source;
    const found = locate(named, symbolFile);
    const file = found ?? (isAbsolute(named) ? named : join(dirname(symbolFile), named));
    const folders = ancestorsOf(file);
    const holds = (path: string) => (folder: string) => folder !== sep && path.startsWith(folder + sep);
    // Outside any tree, a path counts from the folder that the file shares with its program.
    const tree = folders.find(isTop) ?? folders.find(holds(found ? symbolFile : linkedAs)) ?? dirname(file);
    source = {tree, path: relative(tree, file), text: undefined, lines: [], changedAtMs: 0, ...read(file)};
    this.#byName.set(key, source);
    return source;
  }

  /** Why a program that was built at this time, with code on these lines, seems not to be made from the source. */
  doubtAbout(source: Source, builtAtMs: number, lines: readonly number[]): string | undefined {
    if (source.text === undefined) return undefined;
    if (source.changedAtMs > builtAtMs) return 'the file was changed after the build';
    const codeLines = this.#codeLines.get(source) ?? codeLinesIn(source.text);
    this.#codeLines.set(source, codeLines);
    // An assembler's comments are not those of C.
    const empty = /\.[ch]$/.test(source.path) ? lines.find(line => !codeLines.has(line)) : undefined;
    return empty === undefined ? undefined : `the build has code on line ${empty}, where the file has none`;
  }
}
