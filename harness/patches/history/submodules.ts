// Finds a commit's submodules among those that the user's clone holds.
import {existsSync} from 'node:fs';
import {join} from 'node:path';
import type {Git} from './git.ts';
import {findCommit, openRepository, type Repository, storeAt} from './repository.ts';

export interface Submodule {
  /** From the top of the outermost repository. */
  path: string;
  commit: string;
  /** The user's repository that has the commit. */
  source: Repository | undefined;
  /** Without a source: whether the user has the submodule, but not this commit of it. */
  isBehind: boolean;
}

/** Nested ones too, each after its parent. `git` can read `commit`, which may be a patch that only we have. */
export async function submodulesOf(git: Git, commit: string, user: Repository): Promise<Submodule[]> {
  const tree = await git.run(['ls-tree', '-r', '-d', '-z', '--full-tree', commit]);
  const links = [...tree.matchAll(/(?:^|\0)160000 commit (\w+)\t([^\0]+)/g)];
  if (links.length === 0) return [];
  const names = await namesByPath(git, commit);
  const found: Submodule[] = [];
  for (const [, id = '', path = ''] of links) {
    // git refuses to check such a path out; it must not get as far as our own mkdir.
    if (path.split('/').some(name => /^(\.\.?|\.git)$/i.test(name))) continue;
    const clones = await clonesOf(user, path, names.get(path) ?? path);
    const commits = await Promise.all(clones.map(clone => findCommit(clone, id)));
    const source = clones.find((_, index) => commits[index] !== undefined);
    found.push({path, commit: id, source, isBehind: source === undefined && clones.length > 0});
    if (source === undefined) continue;
    const top = user.top && join(user.top, path);
    for (const nested of await submodulesOf(source.git, id, {...source, top})) {
      found.push({...nested, path: `${path}/${nested.path}`});
    }
  }
  return found;
}

async function namesByPath(git: Git, commit: string): Promise<Map<string, string>> {
  const settings = (await git.maybe(['config', '-z', '--list', '--blob', `${commit}:.gitmodules`])) ?? '';
  const pairs = [...settings.matchAll(/submodule\.([^\0\n]+)\.path\n([^\0]+)/g)];
  return new Map(pairs.map(([, name = '', path = '']) => [path, name]));
}

// A submodule that the user's branch has dropped or moved is still under .git/modules, by its name.
async function clonesOf(user: Repository, path: string, name: string): Promise<Repository[]> {
  const checkout = user.top === undefined ? [] : [join(user.top, path)];
  const clones = await Promise.all(
    checkout
      .filter(folder => existsSync(join(folder, '.git')))
      .map(folder => openRepository(folder).catch(() => [])),
  );
  const kept = [...new Set([user.gitDir, user.commonDir])]
    .map(folder => join(folder, 'modules', name))
    .filter(folder => existsSync(join(folder, 'objects')))
    .map(storeAt);
  return [...clones.flat(), ...kept];
}
