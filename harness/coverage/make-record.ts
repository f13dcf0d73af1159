// Turns what each program's lines were reached by into the record, in which a line of a library counts once.
import {
  bitSetOf,
  type Coverage,
  type CoveredFile,
  type CoveredModule,
} from '../../reports/coverage/record.ts';
import {functionsIn, onlyDeclares} from './c-source.ts';
import {CaseSets} from './case-sets.ts';
import type {Program} from './program.ts';
import {type Source, Sources} from './sources.ts';

/** The cases in which a program started, and those in which each of its `statements.lines` ran. */
export interface Reach {
  startedIn: bigint;
  lines: bigint[];
}

/** The names that a compiler gives to code with no source, and the files that edk2's build writes. */
const generatedFile = /(^|\/)(<.*>|AutoGen\.[ch])?$/;

/** One program's lines in one file. */
interface Share {
  source: Source;
  doubt: string | undefined;
  reachedBy: Map<number, bigint>;
}

export function makeRecord(cases: string[], reaches: ReadonlyMap<Program, Reach>): Coverage {
  const sources = new Sources();
  const caseSets = new CaseSets();
  const sharesByPath = new Map<string, Share[]>();
  const modules: CoveredModule[] = [];
  for (const [program, reach] of reaches) {
    const shares = sharesOf(program, reach, sources);
    for (const share of shares)
      sharesByPath.set(share.source.path, [...(sharesByPath.get(share.source.path) ?? []), share]);
    modules.push(moduleOf(program, ownShares(program, shares), caseSets.indexOf(reach.startedIn)));
  }
  const files = [...sharesByPath.keys()]
    .sort()
    .flatMap(path => filesOf(sharesByPath.get(path) ?? [], caseSets));
  return {formatVersion: 1, cases, caseSets: caseSets.stored, modules, files};
}

function sharesOf({symbols, statements, linkedAs}: Program, reach: Reach, sources: Sources): Share[] {
  if (symbols === undefined || statements === undefined) return [];
  const bySource = new Map<Source, Map<number, bigint>>();
  for (const [index, {file, line}] of statements.lines.entries()) {
    const source = sources.find(file, symbols.path, linkedAs);
    if (onlyDeclares(source.lines[line - 1] ?? '')) continue;
    const reachedBy = bySource.get(source) ?? new Map<number, bigint>();
    bySource.set(source, reachedBy.set(line, reach.lines[index] ?? 0n));
  }
  return [...bySource]
    .filter(([{path}]) => !generatedFile.test(path))
    .map(([source, reachedBy]) => ({
      source,
      reachedBy,
      doubt: sources.doubtAbout(source, symbols.builtAtMs, [...reachedBy.keys()]),
    }));
}

/** edk2 links a module as Build/…/PACKAGE/FOLDERS/INF/DEBUG/NAME.dll. Of any other program, every file is its own. */
function ownShares({linkedAs = ''}: Program, shares: Share[]): Share[] {
  const [, builtIn] = /^(.*)\/[^/]+\/DEBUG\/[^/]+$/.exec(linkedAs) ?? [];
  const isOwn = ({source: {path}}: Share): boolean =>
    [...path.matchAll(/\//g)].some(({index}) => builtIn?.endsWith(`/${path.slice(0, index)}`));
  const own = shares.filter(isOwn);
  return own.length > 0 ? own : shares;
}

function moduleOf(
  {name, sha256, symbols, statements, problem}: Program,
  own: Share[],
  startedIn: number,
): CoveredModule {
  const lines = own.flatMap(({reachedBy}) => [...reachedBy.values()]);
  return {
    name,
    sha256,
    ...(statements ? {symbols: symbols?.path} : {problem: problem ?? 'no symbol file was found'}),
    startedIn,
    files: own.map(({source}) => source.path).sort(),
    lineCount: lines.length,
    linesThatRan: bitSetOf(lines.flatMap((cases, index) => (cases === 0n ? [] : index))),
  };
}

/**
 * Programs may have been built from different versions of a file, whose line numbers must not be mixed. The first one
 * that is beyond doubt gets the path. A version in another tree is listed by its whole path.
 */
function filesOf(shares: readonly Share[], caseSets: CaseSets, isFirstVersion = true): CoveredFile[] {
  const chosen = shares.find(({doubt}) => doubt === undefined) ?? shares[0];
  if (chosen === undefined) return [];
  const {source, doubt} = chosen;
  const {tree, text} = source;
  const alike = shares.filter(share => share.source.text === text);
  const reachedBy = new Map<number, bigint>();
  for (const share of alike.filter(each => doubt !== undefined || each.doubt === undefined))
    for (const [line, cases] of share.reachedBy) reachedBy.set(line, (reachedBy.get(line) ?? 0n) | cases);
  const lines = [...reachedBy.keys()].sort((a, b) => a - b);
  const file: CoveredFile = {
    ...(isFirstVersion ? {path: source.path, tree} : {path: `${tree}/${source.path}`.slice(1), tree: '/'}),
    text,
    doubt,
    lines,
    reachedBy: lines.map(line => caseSets.indexOf(reachedBy.get(line) ?? 0n)),
    functions: /\.[ch]$/.test(source.path) ? functionsIn(text ?? '') : [],
  };
  const others = shares.filter(share => !alike.includes(share));
  return [file, ...filesOf(others, caseSets, false)];
}
