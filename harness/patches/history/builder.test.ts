import {appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../../ci/guest/compile.ts';
import {project} from '../../cli/testing/project.ts';
import {findFirmware} from '../../platform/firmware.ts';
import {systemIpxe} from '../../platform/ipxe-files.ts';
import {defaultPlatform} from '../../platform/platforms.ts';
import {Builder} from './builder.ts';
import {openRepository} from './repository.ts';
import {repositoryAt, snapshot} from './testing/repositories.ts';

const source = testSource('marker-driver.c');
const driver = await compile(source, 'driver', {defines: ['MARK=1', 'STATUS=0']});

/** Its usual build puts what `inputs` hold after a driver, so that an output tells what it was made from. */
function setUp(t) {
  const {dir} = project(t, {'driver.efi': driver});
  const repo = repositoryAt(join(dir, 'repo'));
  const log = join(dir, 'build.log');
  const open = async (command, outputs = ['out.efi'], more = {}) => {
    const options = {command, outputs, clean: false, cacheDir: join(dir, 'cache'), ...more};
    const builder = await Builder.open(await openRepository(repo.dir), options);
    const said = [];
    const build = commit => builder.build(commit, log, line => said.push(line), new AbortController().signal);
    const made = async commit => {
      const {outputs, failure} = await build(commit);
      return failure ?? readFileSync(outputs[0].path).subarray(driver.length).toString();
    };
    return {build, made, said, tree: builder.worktree.path};
  };
  return {dir, repo, log, open, cat: inputs => `cat ${dir}/driver.efi ${inputs} > out.efi`};
}

test('builds are incremental, and a tree is built once for each command', async t => {
  const {repo, open, cat} = setUp(t);
  const one = repo.commit('one', {a: '1', same: ''});
  const two = repo.commit('two', {a: '2'});
  const reverted = repo.commit('back', {a: '1'});
  const {made, said, tree} = await open(`printf . >> objects; ${cat('a objects')}`);
  t.is(await made(one), '1.');
  const before = statSync(join(tree, 'same')).mtimeMs;
  t.is(await made(two), '2..');
  t.is(statSync(join(tree, 'same')).mtimeMs, before);
  t.is(await made(reverted), '1.');
  t.deepEqual(said, ['building from nothing', 'building']);

  t.is(await (await open(`printf + >> objects; ${cat('a objects')}`)).made(one), '1+');
  const clean = await open(`printf - >> objects; ${cat('a objects')}`, undefined, {clean: true});
  t.deepEqual([await clean.made(one), await clean.made(two)], ['1-', '2-']);
});

test('the output of the commit before is never taken for this one', async t => {
  const {repo, open, cat, log} = setUp(t);
  const good = repo.commit('good', {a: '1', 'b.sh': cat('a')});
  const idle = repo.commit('makes nothing', {'b.sh': 'true'});
  const broken = repo.commit('fails late', {'b.sh': `${cat('a')}; echo no such symbol >&2; exit 3`});
  const empty = repo.commit('makes rubbish', {'b.sh': ': > out.efi'});
  const {made} = await open('./b.sh');
  t.is(await made(good), '1');
  t.regex(await made(idle), /left no output to test\. There is no out\.efi/);
  t.is(await made(broken), 'The build exited with status 3.\n  no such symbol');
  t.is(readFileSync(log, 'utf8'), 'no such symbol\n');
  t.regex(await made(empty), /out\.efi is an empty file/);
});

test('an output that an up-to-date build does not make again is built from nothing', async t => {
  const {repo, open, cat} = setUp(t);
  const {made} = await open(`test -e stamp || { ${cat('a')}; touch stamp; }`);
  t.is(await made(repo.commit('one', {a: '1'})), '1');
  t.is(await made(repo.commit('two', {a: '2'})), '2');
});

test('a script that git does not track runs in the worktree, and editing it builds again', async t => {
  const {repo, open, cat} = setUp(t);
  const commit = repo.commit('one', {a: '1', b: '2'});
  repo.write({'tools/my.sh': `cd "$(dirname "$0")/.." && ${cat('a')}`});
  const before = snapshot(repo.dir);
  const {made} = await open(join(repo.dir, 'tools/my.sh'));
  t.is(await made(commit), '1');
  t.deepEqual(snapshot(repo.dir), before);
  repo.write({'tools/my.sh': cat('b')});
  t.is(await made(commit), '2');
});

test('submodules, nested ones too, come from the clone at the commit that is recorded', async t => {
  const {dir, repo, open, cat, log} = setUp(t);
  const [inner, outer] = ['inner', 'outer'].map(name => repositoryAt(join(dir, name)));
  inner.commit('inner', {n: 'n'});
  outer.git('submodule', 'add', inner.dir, 'deep');
  const old = outer.commit('old', {s: 'old'});
  outer.commit('new', {s: 'new'});
  repo.git('submodule', 'add', '--name', 'named', outer.dir, 'lib/a b');
  repo.git('submodule', 'update', '--init', '--recursive');
  const newer = repo.commit('with the new');
  repo.git('-C', 'lib/a b', 'checkout', '--quiet', old.id);
  const older = repo.commit('with the old');
  repo.git('update-index', '--cacheinfo', `160000,${'1'.repeat(40)},lib/a b`);
  repo.git('commit', '--quiet', '--message', 'with one never fetched');
  const unfetched = {id: repo.git('rev-parse', 'HEAD').trim()};
  repo.git('rm', '--force', 'lib/a b');
  const without = repo.commit('without');
  for (const {dir} of [inner, outer]) rmSync(dir, {recursive: true});
  const before = snapshot(repo.dir);

  const {made, said} = await open(cat('"lib/a b/s" "lib/a b/deep/n"'));
  t.is(await made(newer), 'newn');
  t.regex(await made(without), /No such file/);
  t.is(await made(older), 'oldn');
  t.regex(await made(unfetched), /No such file/);
  t.regex(
    readFileSync(log, 'utf8'),
    /the submodule lib\/a b is left empty, since your clone of it lacks 1111111111/,
  );
  t.true(said.some(line => line.includes('git fetch')));
  t.deepEqual(snapshot(repo.dir), before);
});

test('the worktree outlives a commit that the user has pruned, and the cache a damaged entry', async t => {
  const {repo, open, cat} = setUp(t);
  const base = repo.commit('base', {a: '1'});
  repo.git('tag', '--annotate', '--message', 'v1', 'v1');
  const {made, build} = await open(`git describe > version; ${cat('a version')}`);
  t.regex(await made(repo.commit('doomed', {a: '2'})), /^2v1-1-g/);
  repo.git('reset', '--hard', base.id);
  repo.git('reflog', 'expire', '--expire=now', '--all');
  repo.git('gc', '--quiet', '--prune=now');
  t.is(await made(base), '1v1\n');
  appendFileSync((await build(base)).outputs[0].path, 'damage');
  t.is(await made(base), '1v1\n');
});

test('outputs are told apart by their content, and a Build tree brings its variable store', async t => {
  const {repo, open, dir} = setUp(t);
  const {path, varsPath, sha256} = await findFirmware();
  const ipxe = systemIpxe('ipxe.efi', defaultPlatform);
  const fv = 'Build/OvmfX64/DEBUG_GCC/FV';
  const script = `mkdir -p ${fv}; cp ${path} ${fv}/OVMF_CODE.fd; cp ${varsPath} ${fv}/OVMF_VARS.fd; cp ${dir}/driver.efi a`;
  const {build} = await open('./b.sh', ['Build', 'a', ...(ipxe ? ['b'] : [])]);
  const {outputs} = await build(repo.commit('all', {'b.sh': script + (ipxe ? `; cp ${ipxe} b` : '')}));
  t.deepEqual(
    outputs.map(({kind}) => kind),
    ['firmware', 'driver', ...(ipxe ? ['ipxe'] : [])],
  );
  t.is((await findFirmware({firmware: outputs[0].path})).sha256, sha256);
  t.regex(
    (await build(repo.commit('none', {'b.sh': 'mkdir -p Build'}))).failure,
    /Build holds none of OVMF_CODE\.fd/,
  );
});

test('an output outside the worktree is refused, and not removed', async t => {
  const {repo, open, dir} = setUp(t);
  for (const path of ['../driver.efi', join(dir, 'driver.efi'), '']) {
    await t.throwsAsync(open('true', [path]), {message: /is not in the repository/});
  }
  writeFileSync(join(dir, 'mine.efi'), driver);
  const {build} = await open(`ln -sfn ${dir} away`, ['away/mine.efi']);
  await t.throwsAsync(build(repo.commit('one', {a: '1'})), {message: /is a link to .*mine\.efi/});
  t.true(existsSync(join(dir, 'mine.efi')));
});
