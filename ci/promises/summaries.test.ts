// comparison.json, series.json and bisect.json are read by users' scripts. Each sample is what its command wrote for
// this very project, so the command must still say all that it says, in the same way.
import {readFileSync, rmSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {module, project} from '../../harness/cli/testing/project.ts';
import {ownCache} from '../../harness/patches/history/testing/driver-project.ts';
import {repositoryAt} from '../../harness/patches/history/testing/repositories.ts';
import {compile, testSource} from '../guest/compile.ts';

const source = testSource('marker-driver.c');
const driver = mark => compile(source, 'driver', {defines: [`MARK=${mark}`, 'STATUS=0']});
const files = {
  '1.efi': await driver(1),
  '2.efi': await driver(2),
  'a.ts': module(`import {efi} from 'efirig';
    const Marker = efi.protocol({name: 'Marker', guid: '11111111-1111-1111-2222-222222222222', members: {mark: efi.UINT64}});
    let mark;
    scenario('breaks', async rig => {
      const {uefi} = await rig.boot({to: 'early'});
      mark = await (await uefi.all(Marker))[0].mark();
      await uefi.bootServices.stall({microseconds: mark});
      assert(mark === 1, 'a new fault');
    });
    scenario('is mended', {knownIssue: {ref: 'a bug report', match: 'old'}}, rig =>
      mark === 2 ? rig.boot({to: 'early'}) : assert.fail('an old fault'));
    scenario('is skipped', {skip: 'not today'}, () => {});`),
};

const sampleText = name => readFileSync(new URL(`samples/${name}`, import.meta.url), 'utf8');

/** Prose, and what depends on the host. Of these only the form is promised. */
const forms = {
  message: /^./s,
  again: /^efirig run a\.ts --grep .+ --driver \S+$/,
  path: /\.(fd|efi|qcow2)$/,
  sha256: /^[\da-f]{64}$/,
  qemu: /^\d+\.\d+/,
  divergences: /^(.|\n)*\w+\(.*\)/,
};

/** `now` without the keys that `sample` lacks, and with the sample's text wherever both have the promised form. */
function asIn(sample, now, form = undefined) {
  if (typeof sample === 'string' && typeof now === 'string')
    return form?.test(sample) && form.test(now) ? sample : now;
  if (Array.isArray(sample) && Array.isArray(now)) return now.map((each, at) => asIn(sample[at], each, form));
  if (![sample, now].every(each => each?.constructor === Object)) return now;
  const kept = Object.keys(sample).filter(key => key in now);
  return Object.fromEntries(kept.map(key => [key, asIn(sample[key], now[key], forms[key] ?? form)]));
}

function check(t, name, text) {
  const sample = JSON.parse(sampleText(name));
  t.deepEqual(asIn(sample, JSON.parse(text)), sample);
}

test.serial('comparison.json says what its sample does', async t => {
  const {efirig, read} = project(t, files);
  const {exitCode, stderr} = await efirig('compare', 'a.ts', '--base=1.efi', '--head=2.efi', '--jobs=1');
  t.is(exitCode, 1, stderr);
  check(t, 'comparison.json', read('efirig-comparison/comparison.json'));
});

test.serial('series.json and bisect.json say what their samples do, and replace them', async t => {
  const {dir, efirig, read, write} = project(t, files);
  for (const name of ['series.json', 'bisect.json']) write(`efirig-results/${name}`, sampleText(name));
  const repo = repositoryAt(join(dir, 'repo'));
  const start = repo.commit('Start', {mark: '1'});
  repo.commit('Slip', {mark: 'absent'});
  const broken = repo.commit('Change the mark', {mark: '2'});
  repo.commit('Write docs', {README: 'a'});
  repo.commit('Rewrite them', {README: 'b'});
  repo.commit('Add to them', {MORE: ''});
  repo.git('format-patch', `--base=${start.id}`, '-o', '../patches', start.id);
  rmSync(join(dir, 'patches/0003-Write-docs.patch'));
  const build = `--build=cp "${dir}/$(cat mark).efi" out.efi`;
  const flags = ['a.ts', '--repo=repo', build, '--output=out.efi', '--jobs=1', ownCache(dir)];

  const series = await efirig('series', ...flags, '--patches=patches');
  t.is(series.exitCode, 2, series.stderr);
  check(t, 'series.json', read('efirig-results/series.json'));
  const bisect = await efirig('bisect', ...flags, '--good', start.id, '--bad', broken.id);
  t.is(bisect.exitCode, 2, bisect.stderr);
  check(t, 'bisect.json', read('efirig-results/bisect.json'));
});
