// Reads the patches of an mbox or a "git format-patch" folder, and makes commits of them in our own clone.
import {mkdirSync, readdirSync, readFileSync, statSync} from 'node:fs';
import {basename, join} from 'node:path';
import {InputError} from '../../base/errors.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import type {Git} from './git.ts';
import {withLineEndsOf} from './line-ends.ts';
import {readMailFile} from './mail-file.ts';
import type {Commit} from './repository.ts';

export interface Patch {
  subject: string;
  /** The 2 and the 5 of "[PATCH 2/5]". */
  number: number | undefined;
  total: number | undefined;
  /** A character for each byte, since sources need not be UTF-8. */
  diff: string;
}

export interface Mailbox {
  patches: Patch[];
  /** What "git format-patch --base" recorded. */
  baseCommit: string | undefined;
}

// The total is whatever a mail's subject says.
const mostPatches = 1000;

/** In the order of their numbers, without cover letters and replies. */
export async function readPatches(git: Git, path: string, flag = '--patches'): Promise<Mailbox> {
  const patches: Patch[] = [];
  let baseCommit: string | undefined;
  for (const file of filesOf(path, flag)) {
    const folder = temporaryFolder();
    const [mails, message, rest] = [join(folder, 'mails'), join(folder, 'message'), join(folder, 'rest')];
    mkdirSync(mails);
    const mailbox = readMailFile(file);
    if (mailbox.length === 0) continue;
    // edk2's sources end their lines with CRLF, which git would take for the mail's own and remove.
    if ((await git.maybe(['mailsplit', '-b', '--keep-cr', `-o${mails}`], {input: mailbox})) === undefined)
      refuse(file);
    for (const name of readdirSync(mails).sort()) {
      const input = readFileSync(join(mails, name));
      const headers = (await git.maybe(['mailinfo', '-k', message, rest], {input})) ?? refuse(file);
      const diff = readFileSync(rest, 'latin1');
      baseCommit ??= /^base-commit: ([\da-f]{40,64})\r*$/m.exec(readFileSync(message, 'latin1') + diff)?.[1];
      const patch = patchOf(/^Subject: (.*)/m.exec(headers)?.[1] || basename(file), diff);
      if (patch !== undefined) patches.push(patch);
    }
  }
  if (patches.length === 0) refuse(path);
  return {patches: inOrder(patches, path), baseCommit};
}

function refuse(path: string): never {
  throw new InputError(`${path} holds no patch; give an mbox, or a folder that "git format-patch" wrote`);
}

function filesOf(path: string, flag: string): string[] {
  const stats = statSync(path, {throwIfNoEntry: false});
  if (stats?.isFile()) return [path];
  if (!stats?.isDirectory())
    throw new InputError(`${flag} ${path} is no file or folder; give an mbox or a folder`);
  const names = readdirSync(path).filter(name => /^[^.].*\.(patch|diff|eml|mbo?x)(\.gz)?$/i.test(name));
  return names.sort(new Intl.Collator('en', {numeric: true}).compare).map(name => join(path, name));
}

function patchOf(line: string, diff: string): Patch | undefined {
  const [, tags = '', subject = ''] = /^((?:\s*\[[^\]]*\])*)\s*(.*)/.exec(line) ?? [];
  const [number, total] = /\b(\d+)\/(\d+)\b/.exec(tags)?.slice(1).map(Number) ?? [];
  // A cover letter may hold an interdiff, and a reply a suggestion.
  const isTalk = number === 0 || /^re:/i.test(subject);
  if (isTalk || !/^(diff --git |--- .*\r*\n\+\+\+ )/m.test(diff)) return undefined;
  return {subject: subject.trim(), number, total, diff};
}

// Mails arrive in any order.
function inOrder(patches: Patch[], path: string): Patch[] {
  if (patches.some(({number}) => number === undefined)) return patches;
  const sorted = patches.toSorted((a, b) => Number(a.number) - Number(b.number));
  const twice = sorted.find(({number}, index) => number === sorted[index + 1]?.number);
  if (twice === undefined) return sorted;
  throw new InputError(
    `${path} has more than one patch number ${twice.number}; keep one version of one series`,
  );
}

/** Such as `2/5`, for each that the numbers of the others call for. The rest may well apply without it. */
export function absentPatches(patches: readonly Patch[]): string[] {
  const total = Math.min(patches[0]?.total ?? 0, mostPatches);
  return Array.from({length: total}, (_, index) => index + 1)
    .filter(wanted => !patches.some(({number}) => number === wanted))
    .map(number => `${number}/${patches[0]?.total}`);
}

/** The commit that `patch` makes of `parent`, the same each time; or what git says against it. */
export async function applyPatch(
  git: Git,
  parent: Commit,
  {subject, diff}: Patch,
  {reverse = false} = {},
): Promise<Commit | string> {
  // An index of its own, so that no file changes and the next build stays incremental.
  const env = {GIT_INDEX_FILE: join(temporaryFolder(), 'index')};
  await git.run(['read-tree', parent.id], {env});
  const apply = (text: string): ReturnType<Git['ask']> =>
    git.ask(['apply', '--cached', '--whitespace=nowarn', ...(reverse ? ['--reverse'] : [])], {
      env,
      input: Buffer.from(text, 'latin1'),
      onAbort: 'the patch is damaged',
    });
  // A CR after a line of git's own was added on the way, and to every line.
  const sent = /^(diff --git|\+\+\+) .*\r\n/.test(diff.slice(diff.search(/^(diff --git|\+\+\+) /m)))
    ? diff.replaceAll('\r\n', '\n')
    : diff;
  let answer = await apply(sent);
  if (answer.status !== 0) {
    const listing = await git.run(['ls-files', '-z', '--eol'], {env});
    const crlfFiles = [...listing.matchAll(/(?:^|\0)i\/crlf[^\t]*\t([^\0]+)/g)].map(([, path = '']) => path);
    answer = await apply(withLineEndsOf(sent, new Set(crlfFiles)));
  }
  if (answer.status !== 0) return answer.stderr.replace(/^error: /gm, '');

  return commitTree(git, await git.run(['write-tree'], {env}), subject, parent);
}

/** The same commit each time. */
export async function commitTree(git: Git, tree: string, subject: string, parent?: Commit): Promise<Commit> {
  const date = `@${parent ? await git.run(['log', '-1', '--format=%ct', parent.id]) : 0} +0000`;
  const identity = ['AUTHOR', 'COMMITTER'].flatMap(role => [
    [`GIT_${role}_NAME`, 'efirig'],
    [`GIT_${role}_EMAIL`, 'efirig@invalid'],
    [`GIT_${role}_DATE`, date],
  ]);
  const id = await git.run(['commit-tree', ...(parent ? ['-p', parent.id] : []), tree], {
    env: Object.fromEntries(identity),
    input: `${subject}\n`,
  });
  return {id, subject};
}
