// Reads the change that the user names, as a range of commits or as patches. Their folder is only ever read.
import {existsSync} from 'node:fs';
import {join, resolve} from 'node:path';
import type {TestedChange} from '../../../reports/tested.ts';
import {InputError} from '../../base/errors.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import {Git} from '../history/git.ts';
import {applyPatch, commitTree, type Patch, readPatches} from '../history/patches.ts';
import {type Commit, endsOf, findCommit, listCommits, openRepository} from '../history/repository.ts';
import {borrow} from '../history/worktree.ts';
import {type ChangedFile, changedFiles} from './changed-files.ts';

export interface ChangeChoice {
  repo: string;
  /** The flag that gave `value`, for messages. */
  flag: string;
  kind: 'range' | 'patch';
  value: string;
}

export interface GivenChange {
  description: TestedChange;
  /**
   * A range has one. Patches have one for each state of the repository that they apply to or are already in, the
   * likeliest first; which is meant shows only in a build's sources.
   */
  readings: [ChangedFile[], ...ChangedFile[][]];
}

export function readChange(choice: ChangeChoice): Promise<GivenChange> {
  return choice.kind === 'range' ? readRange(choice) : readPatchFile(choice);
}

async function readRange({repo, flag, value}: ChangeChoice): Promise<GivenChange> {
  const repository = await openRepository(repo);
  const [older, newer] = await endsOf(repository, value, flag);
  // As in a pull request: the older end may have moved on since the branch left it.
  const base = await repository.git.maybe(['merge-base', older.id, newer.id]);
  if (base === undefined)
    throw new InputError(
      `The ends of ${flag} ${value} share no history here; if the clone is shallow, deepen it`,
    );
  if (base === newer.id) throw new InputError(`${flag} ${value} holds no commit; put the older end first`);
  const folder = temporaryFolder();
  await borrow(folder, repository);
  const commits = await listCommits(repository.git, ['--reverse', `${older.id}..${newer.id}`]);
  return {
    description: {base, patches: commits.map(({id, subject}) => ({commit: id, subject}))},
    readings: [await changedFiles(Git.owning(folder), base, newer.id)],
  };
}

async function readPatchFile({repo, flag, value}: ChangeChoice): Promise<GivenChange> {
  // A release's tarball has no history, and patches need none.
  const repository = await openRepository(repo).catch((error: unknown) => {
    if (error instanceof InputError && existsSync(repo)) return undefined;
    throw error;
  });
  const git = Git.owning(temporaryFolder());
  if (repository) await borrow(git.folder, repository);
  else await git.run(['init', '--quiet', '--template=']);
  const {patches, baseCommit} = await readPatches(git, value, flag);
  const head = repository && (await findCommit(repository, 'HEAD'));
  const named = repository && baseCommit !== undefined ? await findCommit(repository, baseCommit) : undefined;
  const top = repository ? repository.top : resolve(repo);
  const onDisk = top === undefined ? undefined : await commitFromDisk(git, top, head, patches);

  const readings: ChangedFile[][] = [];
  let objection: string | undefined;
  for (const start of [named, head, onDisk].filter(each => each !== undefined)) {
    const [patched, unpatched] = [
      await applyAll(git, start, patches),
      await applyAll(git, start, patches, true),
    ];
    if (typeof patched === 'string') objection ??= patched;
    else readings.push(await changedFiles(git, start.id, patched.id));
    if (typeof unpatched !== 'string') readings.push(await changedFiles(git, unpatched.id, start.id));
  }
  const [first, ...others] = readings;
  if (first === undefined) {
    throw new InputError(
      `${value} neither applies to ${repo} nor is in it already; give --repo the sources that it is for. ${objection ?? ''}`,
    );
  }
  return {description: {patches: patches.map(({subject}) => ({subject}))}, readings: [first, ...others]};
}

/** The last commit, or what git says against a patch. */
async function applyAll(
  git: Git,
  start: Commit,
  patches: Patch[],
  reverse = false,
): Promise<Commit | string> {
  let commit: Commit | string = start;
  for (const patch of reverse ? patches.toReversed() : patches)
    if (typeof commit !== 'string') commit = await applyPatch(git, commit, patch, {reverse});
  return commit;
}

/** `head`, with the files that the patches touch as they are under `top`. Undefined if that changes nothing. */
async function commitFromDisk(
  git: Git,
  top: string,
  head: Commit | undefined,
  patches: Patch[],
): Promise<Commit | undefined> {
  let paths = '';
  for (const {diff} of patches) {
    const input = Buffer.from(diff.replace(/\r+$/gm, ''), 'latin1');
    // Of a renamed file, each direction lists one name.
    for (const direction of [[], ['--reverse']]) {
      const counts = await git.maybe(['apply', '--numstat', '-z', ...direction], {input, onAbort: 'damaged'});
      paths += counts?.replace(/[\d-]+\t[\d-]+\t/g, '') ?? '';
    }
  }
  const env = {GIT_INDEX_FILE: join(temporaryFolder(), 'index'), GIT_WORK_TREE: top};
  await git.run(['read-tree', head?.id ?? '--empty'], {env});
  await git.maybe(['update-index', '--add', '--remove', '-z', '--stdin'], {env, input: paths});
  const tree = await git.run(['write-tree'], {env});
  if (head && tree === (await git.run(['rev-parse', `${head.id}^{tree}`]))) return undefined;
  return commitTree(git, tree, 'The files on disk');
}
