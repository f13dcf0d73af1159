// The user's repository, which is only ever read.
import {existsSync, realpathSync} from 'node:fs';
import {resolve} from 'node:path';
import {InputError} from '../../base/errors.ts';
import {Git} from './git.ts';

export interface Commit {
  id: string;
  subject: string;
}

export interface Repository {
  git: Git;
  /** The top of its checkout. A bare repository has none. */
  top: string | undefined;
  gitDir: string;
  /** Where the objects are. It differs from `gitDir` in a linked worktree. */
  commonDir: string;
}

export async function openRepository(folder: string): Promise<Repository> {
  const git = Git.reading(resolve(folder));
  const {status, stdout, stderr} = await git.ask(['rev-parse', '--absolute-git-dir', '--git-common-dir']);
  if (status !== 0) {
    const cause = existsSync(folder) ? stderr.replace(/^fatal: /, '') : 'there is no such folder';
    throw new InputError(`--repo ${folder}: ${cause}; give the folder of a git clone`);
  }
  const [gitDir = '', common = ''] = stdout.split('\n');
  const top = await git.maybe(['rev-parse', '--show-toplevel']);
  return {git, top: top || undefined, gitDir, commonDir: realpathSync(resolve(realpathSync(folder), common))};
}

/** A submodule's git folder. The checkout that its `core.worktree` names may be gone. */
export function storeAt(gitDir: string): Repository {
  return {
    git: Git.reading(gitDir, {GIT_DIR: gitDir, GIT_WORK_TREE: gitDir}),
    top: undefined,
    gitDir,
    commonDir: gitDir,
  };
}

export async function findCommit({git}: Repository, revision: string): Promise<Commit | undefined> {
  // In two steps, since a suffix would become part of the text in ":/text".
  const verify = ['rev-parse', '--quiet', '--verify', '--end-of-options'];
  const object = await git.maybe([...verify, revision]);
  const id = object && (await git.maybe([...verify, `${object}^{commit}`]));
  return id && /^[\da-f]+$/.test(id) ? describeCommit(git, id) : undefined;
}

export async function commitOf(repository: Repository, revision: string, flag: string): Promise<Commit> {
  const commit = await findCommit(repository, revision);
  if (commit !== undefined) return commit;
  throw new InputError(
    `${flag}: "${revision}" is no commit of ${repository.git.folder}; give a branch, a tag or a hash that it has`,
  );
}

/** The two commits of `OLD..NEW`. As in git, an end that is left out is HEAD. */
export async function endsOf(
  repository: Repository,
  range: string,
  flag = '--range',
): Promise<[Commit, Commit]> {
  const [older, newer, ...more] = range.split('..');
  if (newer === undefined || newer.startsWith('.') || more.length > 0) {
    throw new InputError(`${flag} takes OLD..NEW, such as origin/master..HEAD, not "${range}"`);
  }
  return [
    await commitOf(repository, older || 'HEAD', flag),
    await commitOf(repository, newer || 'HEAD', flag),
  ];
}

/**
 * The commits of a range, oldest first, after the one that they stand on. Only first parents are followed, so that
 * each is its neighbour's child.
 */
export async function commitsOf(repository: Repository, range: string): Promise<Commit[]> {
  const [older, newer] = await endsOf(repository, range);
  const commits = await listCommits(repository.git, [
    '--first-parent',
    '--reverse',
    `${older.id}..${newer.id}`,
  ]);
  if (commits[0] === undefined) {
    throw new InputError(`--range ${range} holds no commit; put the older end first`);
  }
  // Not `older`, which may have moved on since the branch left it.
  const base = await findCommit(repository, `${commits[0].id}^`);
  if (base !== undefined) return [base, ...commits];
  throw new InputError(
    `The ends of --range ${range} share no history here; if the clone is shallow, deepen it`,
  );
}

export async function describeCommit(git: Git, id: string): Promise<Commit> {
  return (await listCommits(git, ['--max-count=1', id]))[0] as Commit;
}

export function shortId({id}: Commit): string {
  return id.slice(0, 10);
}

/** `words` are those of "git rev-list". */
export async function listCommits(git: Git, words: string[]): Promise<Commit[]> {
  const text = await git.run(['rev-list', '--format=%x00%H %s', ...words, '--']);
  return [...text.matchAll(/^\0(\w+) (.*)/gm)].map(([, id = '', subject = '']) => ({id, subject}));
}
