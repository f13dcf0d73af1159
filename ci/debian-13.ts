// Unpacks packages of Debian 13 into the checkout's cache, from the mirror that this host uses. The system's own lists
// and packages are left alone.
import {existsSync} from 'node:fs';
import {mkdir, readdir, rename, rm, writeFile} from 'node:fs/promises';
import {join} from 'node:path';
import {execa} from 'execa';
import {packageRoot} from '../harness/host/package-root.ts';

const cache = join(packageRoot, 'node_modules/.cache/efirig/debian-13');

async function debianMirror(): Promise<string> {
  const {stdout} = await execa('apt-get', ['update', '--print-uris']);
  // A release's own suite, and not that of its updates or security fixes.
  const mirror = /^'(\S+)\/dists\/[a-z]+\/InRelease'/m.exec(stdout)?.[1];
  if (mirror === undefined) throw new Error('apt has no source that is a mirror of Debian');
  return mirror;
}

/** The folder that stands for / to the package's files. */
export async function debian13Package(name: string): Promise<string> {
  const root = join(cache, name);
  if (existsSync(root)) return root;
  const work = join(cache, 'apt');
  await rm(work, {recursive: true, force: true});
  await mkdir(join(work, 'lists/partial'), {recursive: true});
  const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
  await writeFile(
    join(work, 'sources.list'),
    `deb [signed-by=${keyring}] ${await debianMirror()} trixie main\n`,
  );
  const settings = {
    'Dir::Etc::sourcelist': join(work, 'sources.list'),
    'Dir::Etc::sourceparts': '-',
    'Dir::State::lists': join(work, 'lists'),
    'Dir::State::status': '/dev/null',
    'Dir::Cache': work,
    'Acquire::Languages': 'none',
  };
  const options = Object.entries(settings).flatMap(([key, value]) => ['-o', `${key}=${value}`]);
  for (const command of [['update'], ['download', name]])
    await execa('apt-get', [...options, ...command], {cwd: work});
  const archive = (await readdir(work)).find(file => file.endsWith('.deb')) ?? '';
  await execa('dpkg', ['-x', archive, 'root'], {cwd: work});
  await rename(join(work, 'root'), root);
  await rm(work, {recursive: true});
  return root;
}
