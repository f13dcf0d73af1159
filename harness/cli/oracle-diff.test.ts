import {existsSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {project} from './testing/project.ts';

const snpOnVirtio = ['oracle', 'diff', '--subject', 'snp', '--nic', 'virtio-net', '--seed', '7'];

test.serial('a seeded part finds no difference on either subject or NIC', async t => {
  const {efirig, dir, leftovers} = project(t);
  const {exitCode, stdout, stderr} = await efirig(
    'oracle',
    'diff',
    '--seed',
    '1',
    '--runs',
    '2',
    '--steps',
    '120',
  );
  t.is(exitCode, 0, stdout + stderr);
  t.regex(stdout, /^Seed 1,/);
  t.is(stdout.match(/^(snp|ip4) on (virtio-net|e1000): no difference in 240 steps/gm).length, 4);
  t.regex(stdout, /^ {2}snp-filters-ignored \(UEFI/m);
  t.false(existsSync(join(dir, 'efirig-diff')));
  t.deepEqual(await leftovers(), []);
});

test.serial('a planted fault is shrunk, and written as a scenario that shows it', async t => {
  const driver = await compile(testSource('short-receive.c'), 'driver');
  const earlier = 'efirig-diff/snp-virtioNet-7.ts';
  const {efirig, shell, read} = project(t, {'my fault.efi': driver, [earlier]: '// edited'});
  const {exitCode, stdout} = await efirig(...snpOnVirtio, '--driver', 'my fault.efi');
  t.is(exitCode, 1, stdout);
  t.is(read(earlier), '// edited');
  const [, command, path] = /Its 4 steps: (efirig run (\S+).*)/.exec(stdout) ?? t.fail(stdout);
  t.deepEqual(read(path).match(/(?<=twin\.call\('SimpleNetwork\.)\w+|twin\.step/g), [
    'start',
    'initialize',
    'twin.step',
    'receive',
  ]);

  const replay = await shell(command);
  t.is(replay.exitCode, 1, replay.stdout + replay.stderr);
  t.true(replay.stdout.includes(/bufferSize: expected.*/.exec(stdout)[0]));
  t.is((await efirig('run', path)).exitCode, 0);
});

test.serial('quirks are reported, and fail under --strict', async t => {
  const {efirig, results, read} = project(t, {
    'quirk.ts': `import {oracleTwin, scenario} from 'efirig';
      for (const calls of [['start'], ['start', 'initialize', 'stop']])
        scenario(calls.join(), async () => {
          const twin = await oracleTwin({subject: 'snp'});
          for (const name of calls) await twin.call('SimpleNetwork.' + name);
        });`,
  });
  const mild = await efirig('run', 'quirk.ts');
  t.is(mild.exitCode, 0);
  t.regex(mild.stdout, /^ {2}Quirks: snp-initialized-is-not-started$/m);
  t.regex(mild.stdout, /^2 passed, 0 failed, 1 with quirks$/m);
  t.deepEqual(
    results().results.map(({quirks}) => quirks?.map(({name}) => name)),
    [undefined, ['snp-initialized-is-not-started']],
  );
  t.notRegex(read('efirig-results/junit.xml'), /<failure/);

  const strict = await efirig('run', 'quirk.ts', '--strict');
  t.is(strict.exitCode, 1);
  t.regex(strict.stdout, /^QUIRK .*\n {2}snp-initialized-is-not-started \(UEFI 2.10, 24.1.3/m);
  t.is(read('efirig-results/junit.xml').match(/<failure message="snp-initialized/g).length, 1);

  const diff = await efirig(...snpOnVirtio, '--runs', '1', '--steps', '100', '--strict');
  t.is(diff.exitCode, 1);
  t.regex(diff.stdout, /no difference.*\nQuirks:/);
});

test('bad flags exit 2, and name the flag', async t => {
  const {efirig} = project(t);
  for (const [flags, message] of [
    [['--seed', '1.5'], /--seed takes a whole number/],
    [['--seed', '1', '--seed', '2'], /--seed is given more than once/],
    [['--runs', '0'], /--runs takes a whole number from 1/],
    [['--nic', 'rtl'], /nic.*"virtio-net", "e1000"/],
    [['--out', ''], /--out is empty/],
  ]) {
    const {exitCode, stderr} = await efirig('oracle', 'diff', ...flags);
    t.is(exitCode, 2);
    t.regex(stderr, message);
  }
});
