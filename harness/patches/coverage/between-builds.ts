// Finds the change between two builds in their coverage records, for a comparison that was told of no commits.
import {mkdirSync, writeFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import type {Coverage, CoveredFile} from '../../../reports/coverage/record.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import {isInside} from '../../runner/location.ts';
import {Git} from '../history/git.ts';
import {type ChangedFile, changedFiles, plainText} from './changed-files.ts';

/** The files with code that differ. If the records cannot tell, a phrase that says why. */
export async function changeBetween(
  base: Coverage | undefined,
  head: Coverage,
): Promise<ChangedFile[] | string> {
  if (base === undefined || base.files.length === 0) return "the base's sources are not known";
  const isMeasured = ({symbols}: Coverage['modules'][number]): boolean => symbols !== undefined;
  const namesIn = ({modules}: Coverage): string[] => modules.filter(isMeasured).map(({name}) => name);
  const [baseNames, headNames] = [namesIn(base), namesIn(head)];
  const blind = base.modules.find(({name}) => !baseNames.includes(name) && headNames.includes(name));
  if (blind !== undefined) return `the base's ${blind.name} has no symbols`;

  const [older, newer] = [withoutTwinsIn(head, base.files), withoutTwinsIn(base, head.files)];
  // Two builds of one checkout have the same text, and only a doubt shows that one was made from another.
  if (older.length + newer.length === 0)
    return base.files.some(({doubt}) => doubt)
      ? "the base's sources have been edited since it was built"
      : 'no file with code differs between the sides';
  const unknown = [...older, ...newer].find(({text, doubt}) => text === undefined || doubt !== undefined);
  if (unknown !== undefined) return `${unknown.path}: ${unknown.doubt ?? 'it could not be read'}`;
  const git = Git.owning(temporaryFolder());
  await git.run(['init', '--quiet', '--template=']);
  return changedFiles(git, await treeOf(git, older), await treeOf(git, newer));
}

/** Those of `files` that `other` does not have with the same text. */
function withoutTwinsIn(other: Coverage, files: readonly CoveredFile[]): CoveredFile[] {
  const texts = new Map(other.files.map(({path, text}) => [path, text && plainText(text)]));
  return files.filter(({path, text}) => !texts.has(path) || texts.get(path) !== (text && plainText(text)));
}

async function treeOf(git: Git, files: readonly CoveredFile[]): Promise<string> {
  const folder = temporaryFolder();
  for (const {path, text = ''} of files) {
    const file = join(folder, path);
    // A saved record may come from anywhere.
    if (!isInside(folder, file)) continue;
    mkdirSync(dirname(file), {recursive: true});
    writeFileSync(file, text);
  }
  const env = {GIT_WORK_TREE: folder, GIT_INDEX_FILE: join(temporaryFolder(), 'index')};
  await git.run(['add', '--all', '--force'], {env});
  return git.run(['write-tree'], {env});
}
