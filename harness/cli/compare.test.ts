import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {comparisonSchema} from '../../reports/comparison.ts';
import {findFirmware} from '../platform/firmware.ts';
import {module, project} from './testing/project.ts';

const source = testSource('marker-driver.c');
const build = (mark, status = '0') =>
  compile(source, 'driver', {defines: [`MARK=${mark}`, `STATUS=${status}`]});
const longTitle = `<b>broken</b> by the patch, \`with\` ${'ファームウェア'.repeat(8)}`;

// The base's driver has mark 1, and the head's mark 2. With one job, the first scenario finds it out for the others.
const scenarios = module(`import {existsSync, writeFileSync} from 'node:fs';
  import {efi} from 'efirig';
  const Marker = efi.protocol({name: 'Marker', guid: '11111111-1111-1111-2222-222222222222', members: {mark: efi.UINT64}});
  const knownIssue = {ref: 'bug 7', match: 'the old fault'};
  let isHead;
  // Each run has workers of its own, so only a file can remember an earlier one.
  const isFirstRun = () => !existsSync('has-run') && !writeFileSync('has-run', '');
  scenario(${JSON.stringify(longTitle)}, async rig => {
    const {uefi} = await rig.boot({to: 'probe'});
    await uefi.bootServices.allocatePool({poolType: 'EfiLoaderData', size: 8});
    const [marker] = await uefi.all(Marker);
    await uefi.bootServices.stall({microseconds: await marker.mark()});
    isHead = (await marker.mark()) === 2;
    assert(!isHead, 'a new fault');
  });
  // To pass, it takes a step.
  const passesIf = (isGood, fault) => rig => (isGood() ? rig.boot({to: 'probe'}) : assert.fail(fault));
  scenario('back', {knownIssue}, passesIf(() => !isHead, 'the old fault'));
  scenario('mended', {knownIssue}, passesIf(() => isHead, 'the old fault'));
  scenario('as bad', () => assert.fail('always ' + isHead));
  scenario('gone', rig => (isHead ? rig.skip('no TPM') : assert.fail('a fault')));
  scenario('once', {knownIssue}, () => assert.fail(isHead && isFirstRun() ? 'by chance' : 'the old fault'));
  scenario('as good', passesIf(() => true));`);

const changesIn = text =>
  Object.fromEntries(
    comparisonSchema
      .parse(JSON.parse(text))
      .entries.map(({id, change}) => [id.replace('a.ts > ', ''), change]),
  );

test.serial('compare sorts the verdicts of two sets of drivers, and of their saved results', async t => {
  const {efirig, read, write, leftovers} = project(t, {
    'a.ts': scenarios,
    'old.efi': await build(1),
    'new.efi': await build(2),
  });
  const live = await efirig('compare', '--base=old.efi', '--head=new.efi', 'a.ts', '--out=out', '--jobs=1');
  t.is(live.exitCode, 1, live.stderr);
  const expected = {
    [longTitle]: 'regressed',
    back: 'regressed',
    mended: 'fixed',
    'as bad': 'still-failing',
    gone: 'newly-skipped',
    once: 'flaky',
    'as good': 'unchanged',
  };
  t.deepEqual(changesIn(read('out/comparison.json')), expected);
  t.is(
    live.stdout.split('\n').at(-1),
    '2 regressed, 1 flaky, 1 fixed, 1 newly skipped, 1 still failing, 1 unchanged',
  );

  const {entries} = JSON.parse(read('out/comparison.json'));
  t.like(entries[1], {base: ['passed', 'passed'], head: ['known', 'known'], knownIssue: 'bug 7'});
  t.like(entries[6], {base: ['passed'], head: ['passed']});
  t.like(entries[0].divergences, [{source: 'uefi'}]);
  t.regex(entries[0].divergences[0].base.join(), /microseconds: 1/);
  t.regex(entries[0].divergences[0].head.join(), /microseconds: 2/);

  const letter = read('out/summary.txt');
  const width = line => line.length + (line.match(/\p{sc=Katakana}|ー/gu)?.length ?? 0);
  t.deepEqual(
    letter.split('\n').filter(line => width(line) > 72),
    [],
  );
  t.regex(letter, /Fixed \(1\):\n {2}\* a\.ts > mended\n {4}known -> passed \(bug 7\)/);
  t.false(read('out/summary.md').includes('<b>'));
  t.regex(read('out/summary.md'), /<code>a\.ts &#62; back<\/code>: <code>passed -&#62; known \(bug 7\)/);
  t.regex(read('out/report.html'), /2 regressed/);

  const saved = await efirig(
    'compare',
    '--base',
    'out/head',
    '--head',
    'out/base/results.json',
    '--out',
    'back',
  );
  t.is(saved.exitCode, 1);
  t.deepEqual(changesIn(read('back/comparison.json')), {
    ...expected,
    [longTitle]: 'fixed',
    back: 'fixed',
    mended: 'regressed',
    gone: 'newly-run',
    once: 'still-failing',
  });
  t.regex(saved.stdout, /not run again/);

  write('notes/summary.txt', 'mine');
  write('b.ts', module("scenario('never', () => process.exit(9));"));
  write('later/results.json', '{"formatVersion": 2}');
  for (const [words, message] of [
    [['--base', 'out/head', '--head', 'new.efi', 'a.ts', '--out', 'out'], /out\/head would be overwritten/],
    [
      ['--base', 'out/base', '--head', 'out/head', '--out', 'notes'],
      /summary\.txt was not written by efirig/,
    ],
    [
      ['--base', 'out/base', '--head', 'new.efi', 'b.ts'],
      /^efirig: The two sides have no scenario in common/,
    ],
    [['--base', 'out/base', '--head', 'later'], /format 2, from a later efirig/],
    [['--base', 'old.efi', '--head', 'absent.fd', 'a.ts'], /absent\.fd does not exist/],
    [['--base', 'old.efi', 'a.ts'], /Missing required argument: head/],
  ]) {
    const {exitCode, stderr} = await efirig('compare', ...words);
    t.is(exitCode, 2);
    t.regex(stderr, message);
  }
  t.is(read('notes/summary.txt'), 'mine');
  t.deepEqual(await leftovers(), []);
});

test.serial(
  'a regression shows what the handle database has gained, and the same binaries show nothing',
  async t => {
    const body = `scenario('no marker', async rig => {
    const {uefi} = await rig.boot({to: 'probe'});
    assert.equal((await uefi.bootServices.locateProtocol({protocol: '11111111-1111-1111-2222-222222222222'})).status, 'EFI_NOT_FOUND');
  });`;
    const {efirig} = project(t, {'a.ts': module(body), 'new.efi': await build(2)});
    const added = await efirig('compare', '--base', 'none', '--head', 'new.efi', 'a.ts');
    t.is(added.exitCode, 1, added.stderr);
    t.regex(
      added.stdout,
      /head Images: marker-driver\n +head Other handles: 11111111-1111-1111-2222-222222222222\n/,
    );
    const same = await efirig('compare', '--base', 'none', '--head', 'none', 'a.ts');
    t.is(same.exitCode, 0, same.stderr);
    t.is(same.stdout.split('\n').at(-1), '0 regressed, 0 fixed, 1 unchanged');
  },
);

test.serial('a rebuild in mid-comparison stops it', async t => {
  const {efirig, dir} = project(t, {
    'a.ts': module(`import {copyFileSync} from 'node:fs';
      scenario('rebuilds', () => copyFileSync('next.efi', 'new.efi'));`),
    'new.efi': await build(1),
    'next.efi': await build(2),
  });
  const {exitCode, stderr} = await efirig('compare', '--base', 'none', '--head', 'new.efi', 'a.ts');
  t.is(exitCode, 2);
  t.regex(stderr, /on the base\nefirig: new\.efi has changed while it was being tested; run this again/);
  t.false(existsSync(join(dir, 'efirig-comparison/comparison.json')));
});

test.serial('a head that does not boot is a regression, and two such sides are no comparison', async t => {
  const {path, varsPath, code} = await findFirmware();
  // At the reset vector: LIDT of an empty table, then UD2, which is a triple fault.
  const broken = Buffer.from(code);
  broken.write('2e0f011ef8ff0f0b000000000000', broken.length - 16, 'hex');
  const {efirig, read} = project(t, {
    'a.ts': module("scenario('never', () => process.exit(9));"),
    'b.ts': module("scenario('starts', rig => rig.boot({to: 'probe', cold: true}));"),
    'OVMF_CODE.fd': broken,
    'OVMF_VARS.fd': readFileSync(varsPath),
  });
  const {exitCode, stdout, stderr} = await efirig(
    'compare',
    '--base',
    path,
    '--head',
    'OVMF_CODE.fd',
    'a.ts',
  );
  t.is(exitCode, 1, stderr);
  t.regex(stdout, /the firmware boots: passed -> failed\n.*\n.*by a triple fault/);
  t.regex(read('efirig-comparison/summary.txt'), /^The head does not boot/);
  t.regex(stdout, /^ +Again: efirig boot --firmware OVMF_CODE\.fd$/m);
  const bundled = await efirig('bundle', 'efirig-comparison/head');
  t.regex(bundled.stderr, /The firmware did not boot, so \S*head has no scenario to bundle/);

  const neither = await efirig('compare', '--base=OVMF_CODE.fd', '--head=OVMF_CODE.fd', 'b.ts', '--cold');
  t.is(neither.exitCode, 2);
  t.regex(neither.stderr, /efirig: Neither side boots, so nothing was compared: .*triple fault.*efirig boot/);
});
