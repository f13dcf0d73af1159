// Where commits are built: a clone of ours that borrows the user's objects. Unlike "git worktree add", that writes
// nothing into their .git folder.
import * as fs from 'node:fs';
import {join} from 'node:path';
import {InputError, messageOf} from '../../base/errors.ts';
import {lock} from '../../host/lock.ts';
import {Git} from './git.ts';
import type {Repository} from './repository.ts';
import type {Submodule} from './submodules.ts';

export class Worktree {
  readonly path: string;
  readonly git: Git;
  /** Lists the submodules that are checked out. */
  readonly #submoduleList: string;
  readonly #borrowed = new Set<string>();

  private constructor(path: string) {
    this.path = path;
    this.git = Git.owning(path);
    this.#submoduleList = join(path, '.git', 'efirig-submodules');
  }

  /** The first worktree in `parent` that no other run is using. It stays ours until the process ends. */
  static async take(parent: string, user: Repository): Promise<Worktree> {
    let slot = 1;
    try {
      while (lock(join(parent, String(slot))) !== undefined) slot++;
    } catch (error) {
      throw new InputError(
        `Cannot build in ${parent} (${messageOf(error)}); give --cache-dir a writable folder`,
      );
    }
    const worktree = new Worktree(join(fs.realpathSync(parent), String(slot), 'tree'));
    await borrow(worktree.path, user);
    return worktree;
  }

  /** Whether a commit has been checked out since the last `clear()`. */
  get isUsed(): boolean {
    return fs.existsSync(this.#submoduleList);
  }

  /** Removes every file, so that the next build starts from nothing. */
  clear(): void {
    for (const name of fs.readdirSync(this.path)) if (name !== '.git') remove(join(this.path, name));
    remove(join(this.path, '.git', 'index'));
    remove(this.#submoduleList);
    this.#borrowed.clear();
  }

  /** Rewrites only the files that differ, and leaves what builds have made. */
  async checkOut(commit: string, submodules: readonly Submodule[]): Promise<void> {
    const paths = submodules.filter(({source}) => source !== undefined).map(({path}) => path);
    const before = this.isUsed ? fs.readFileSync(this.#submoduleList, 'utf8').split('\0') : [];
    // git leaves the files of a submodule that has gone, where a build could still find them.
    for (const path of before.filter(each => each !== '' && !paths.includes(each))) {
      remove(join(this.path, path));
      this.#borrowed.clear();
    }
    fs.writeFileSync(this.#submoduleList, paths.join('\0'));
    await reset(this.git, commit);
    for (const {path, commit, source} of submodules) {
      const folder = join(this.path, path);
      fs.mkdirSync(folder, {recursive: true});
      if (source === undefined) continue;
      const loan = `${path}\0${source.commonDir}`;
      if (!this.#borrowed.has(loan)) await borrow(folder, source);
      this.#borrowed.add(loan);
      await reset(Git.owning(folder), commit);
    }
  }
}

// Not "git checkout", which reads the commit that it leaves: the user's "git gc" may have dropped that one.
async function reset(git: Git, commit: string): Promise<void> {
  const words = ['read-tree', '--reset', '-u', commit];
  const answer = await git.ask(words);
  const [, file] = /unable to read sha1 file of (.*) \(/.exec(answer.stderr) ?? [];
  if (answer.status !== 0 && file !== undefined) {
    throw new InputError(
      `Your clone lacks ${file} of ${commit.slice(0, 10)}, as one made with --filter may; efirig fetches nothing, so give a full clone`,
    );
  }
  if (answer.status !== 0) throw git.failure(words, answer);
  fs.writeFileSync(join(git.folder, '.git', 'HEAD'), `${commit}\n`);
}

/** Makes `folder` a repository that reads the objects of `source`, or brings such a one up to date. */
export async function borrow(folder: string, source: Repository): Promise<void> {
  const own = (name: string): string => join(folder, '.git', name);
  fs.mkdirSync(own('objects/info'), {recursive: true});
  // What a git that was killed leaves behind.
  for (const name of fs.readdirSync(own(''))) if (name.endsWith('.lock')) remove(own(name));
  const format = await source.git.run(['rev-parse', '--show-object-format']);
  await Git.owning(folder).run(['init', '--quiet', '--template=', `--object-format=${format}`], {
    env: {GIT_DEFAULT_REF_FORMAT: 'files'},
  });
  const alternates = own('objects/info/alternates');
  const known = fs.existsSync(alternates) ? fs.readFileSync(alternates, 'utf8').split('\n') : [];
  const stores = new Set([...known, join(source.commonDir, 'objects')].filter(path => fs.existsSync(path)));
  fs.writeFileSync(alternates, `${[...stores].join('\n')}\n`);
  const shallow = join(source.commonDir, 'shallow');
  if (fs.existsSync(shallow)) fs.writeFileSync(own('shallow'), fs.readFileSync(shallow));
  else remove(own('shallow'));
  // Builds take their version from "git describe".
  const tags = await source.git.run(['for-each-ref', '--format=%(objectname) %(refname)', 'refs/tags']);
  fs.writeFileSync(own('packed-refs'), tags && `${tags}\n`);
}

function remove(path: string): void {
  fs.rmSync(path, {recursive: true, force: true});
}
