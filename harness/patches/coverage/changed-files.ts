// What differs between two git trees: the files, and for source code its text on each side and the lines.
import {posix} from 'node:path';
import pLimit from 'p-limit';
import type {Git} from '../history/git.ts';

export interface Version {
  path: string;
  /** As `plainText()` gives it. Empty for a file that is not source code. */
  text: string;
}

/** Lines that were replaced by others. Either list may be empty. */
interface Hunk {
  removed: number[];
  added: number[];
  /** The last line of the new text that comes before the hunk, or 0. */
  follows: number;
}

export interface ChangedFile {
  /** The new one, or for a deleted file the old one. */
  path: string;
  kind: 'c' | 'header' | 'assembly' | 'document' | 'other';
  before: Version | undefined;
  after: Version | undefined;
  hunks: Hunk[];
  /** The names that the module which it belongs to may have. */
  moduleNames: string[];
}

const kinds: [ChangedFile['kind'], RegExp][] = [
  ['c', /\.(c|cc|cpp)$/i],
  ['header', /\.(h|hpp)$/i],
  ['assembly', /(?<!\.dsc|\.fdf)\.(s|asm|nasm|nasmb|inc)$/i],
  // Not every .txt: edk2's tools_def.txt and CMakeLists.txt steer a build.
  ['document', /\.(md|rst|adoc)$|(^|\/)(readme|licen[cs]e|copying|maintainers)[\w-]*(\.txt)?$/i],
];

export const isSource = ({kind}: Pick<ChangedFile, 'kind'>): boolean =>
  kind !== 'document' && kind !== 'other';

/** Without what a checkout, an editor or a mail may change: a byte order mark, CRs, and the last line's end. */
export function plainText(text: string): string {
  return text.replace(/^\ufeff|\r+$/gm, '').trimEnd();
}

/** `older` and `newer` name trees or commits. `git` is one of ours, so that no setting of the user's shapes a diff. */
export async function changedFiles(git: Git, older: string, newer: string): Promise<ChangedFile[]> {
  const listing = await git.run(['diff-tree', '-r', '-z', '--find-renames', older, newer]);
  const entries = listing.matchAll(/:\d+ \d+ (\w+) (\w+) (?:R\d*\0([^\0]+)|\w)\0([^\0]+)\0/g);
  const baseNames = await edk2BaseNames(git, newer);
  const inTurn = pLimit(4);
  const read = async ([, oldBlob = '', newBlob = '', oldPath, path = '']: string[]): Promise<ChangedFile> => {
    const kind = kinds.find(([, pattern]) => pattern.test(path))?.[0] ?? 'other';
    const version = async (blob: string, path: string): Promise<Version | undefined> => {
      if (/^0+$/.test(blob)) return undefined;
      return {path, text: isSource({kind}) ? plainText(await git.run(['cat-file', 'blob', blob])) : ''};
    };
    const [before, after] = [await version(oldBlob, oldPath ?? path), await version(newBlob, path)];
    const hunks =
      before?.text && after?.text
        ? await hunksBetween(git, oldBlob, newBlob)
        : [{removed: allLinesOf(before), added: allLinesOf(after), follows: 0}];
    return {path, kind, before, after, hunks, moduleNames: moduleNamesOf(path, baseNames)};
  };
  return Promise.all([...entries].map(entry => inTurn(read, entry)));
}

const linesFrom = (first: number, count: number): number[] =>
  Array.from({length: count}, (_, index) => first + index);

const allLinesOf = (version: Version | undefined): number[] =>
  linesFrom(1, version?.text ? version.text.split('\n').length : 0);

async function hunksBetween(git: Git, oldBlob: string, newBlob: string): Promise<Hunk[]> {
  const diff = await git.run(['diff', '--text', '--unified=0', '--ignore-cr-at-eol', oldBlob, newBlob]);
  const headings = diff.matchAll(/\n@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/g);
  return [...headings].map(([, oldFirst, oldCount = '1', newFirst, newCount = '1']) => ({
    removed: linesFrom(Number(oldFirst), Number(oldCount)),
    added: linesFrom(Number(newFirst), Number(newCount)),
    // A hunk that adds nothing is numbered by the line before it.
    follows: Number(newFirst) - (newCount === '0' ? 0 : 1),
  }));
}

/** The name of each module of an edk2 tree, with the folder of its INF file. */
async function edk2BaseNames(git: Git, tree: string): Promise<{folder: string; name: string}[]> {
  const {stdout} = await git.ask(['grep', '-z', '-w', 'BASE_NAME', tree, '--', '*.inf']);
  return [...stdout.matchAll(/^\w+:([^\0\n]+)\0\s*BASE_NAME\s*=\s*([\w-]+)/gm)].map(
    ([, path = '', name = '']) => ({folder: posix.dirname(path), name}),
  );
}

/** Those of the INF files in the nearest folder that has any. Without one, the file's own name and its folder's. */
function moduleNamesOf(path: string, baseNames: readonly {folder: string; name: string}[]): string[] {
  for (let folder = posix.dirname(path); ; folder = posix.dirname(folder)) {
    const names = baseNames.filter(each => each.folder === folder).map(({name}) => name);
    if (names.length > 0) return names;
    if (folder === '.') return [posix.parse(path).name, posix.basename(posix.dirname(path))];
  }
}
