// A project with a repository whose build compiles a driver of ours, and scenarios that look at the driver's mark.

import {existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import type {ExecutionContext} from 'ava';
import {buildSync} from 'esbuild';
import {testSource} from '../../../../ci/guest/compile.ts';
import {shellWord} from '../../../base/shell-word.ts';
import {module, project} from '../../../cli/testing/project.ts';
import {defaultCacheDir} from '../../../machine/checkpoints/store.ts';
import {repositoryAt} from './repositories.ts';

const source = readFileSync(testSource('marker-driver.c'), 'utf8');

/** The command that compiles. Joined into one script it starts in a quarter of the time, and there are many builds. */
function compilerIn(dir: string) {
  const outfile = join(dir, 'build-driver.cjs');
  buildSync({
    entryPoints: [fileURLToPath(new URL('build-driver.ts', import.meta.url))],
    bundle: true,
    platform: 'node',
    outfile,
    // It finds the linker script from its own address.
    define: {'import.meta.url': JSON.stringify(import.meta.resolve('../../../../ci/guest/compile.ts'))},
  });
  return [process.execPath, outfile].map(shellWord).join(' ');
}

/** With CRLF, as edk2's sources. */
export const driverWith = (mark: number | string) => ({
  'driver.c': `#define MARK ${mark}\n#define STATUS 0\n${source}`.replaceAll('\n', '\r\n'),
});

/** The flag for a cache in `dir`, which starts with the usual one's checkpoints to save a cold boot. */
export function ownCache(dir: string) {
  const usual = defaultCacheDir();
  mkdirSync(join(dir, 'cache'));
  for (const name of existsSync(usual) ? readdirSync(usual) : []) {
    if (name.endsWith('.checkpoint')) symlinkSync(join(usual, name), join(dir, 'cache', name));
  }
  return '--cache-dir=cache';
}

/** `body` is a scenario file's, in which `await markOf(rig)` boots and reads the mark. */
export function driverProject(t: ExecutionContext, body: string) {
  const made = project(t, {
    'a.ts': module(`import {efi} from 'efirig';
      const Marker = efi.protocol({name: 'Marker', guid: '11111111-1111-1111-2222-222222222222', members: {mark: efi.UINT64}});
      const markOf = async rig => (await (await rig.boot({to: 'early'})).uefi.all(Marker))[0].mark();
      ${body}`),
  });
  const builds = join(made.dir, 'builds');
  const repo = repositoryAt(join(made.dir, 'repo'));
  repo.write({
    'build.sh': `git log -1 --format=%s >> ${shellWord(builds)}
      if test -e hold.sh; then . ./hold.sh; fi
      TMPDIR=${shellWord(tmpdir())} exec ${compilerIn(made.dir)}`,
  });
  return {
    ...made,
    repo,
    flags: [
      'a.ts',
      '--repo=repo',
      '--build=./build.sh',
      '--output=out/driver.efi',
      '--jobs=1',
      ownCache(made.dir),
    ],
    /** The subjects of the commits that have been built. */
    built: () => (existsSync(builds) ? readFileSync(builds, 'utf8').trim().split('\n') : []),
  };
}
