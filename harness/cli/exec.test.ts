// `efirig exec`, and edk2's unit tests under it and in scenarios, with guest/testing/application.c.
import {once} from 'node:events';
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {temporaryFolder} from '../host/temporary.ts';
import {fileGuids, firmwareWithout} from '../runner/testing/firmware-without.ts';
import {project} from './testing/project.ts';

const source = testSource('application.c');
const symbols = join(temporaryFolder(), 'application.debug');
const files = {
  'app.efi': await compile(source, 'application'),
  'sums.efi': await compile(source, 'application', {defines: ['UNIT_TESTS']}),
};
const verdicts = record => record.results.map(({id, status}) => `${status} ${id}`);

test('arguments arrive as they are given, and stdout has the console alone', async t => {
  const {efirig, leftovers} = project(t, files);
  const args = ['show', 'a b', '"q"', '%path%', '^', '#c', '>', 'f', '--cold', '-', 'é', ''];
  const {exitCode, stdout, stderr} = await efirig('exec', 'app.efi', '--', ...args);
  t.deepEqual({exitCode, stderr}, {exitCode: 0, stderr: ''});
  t.deepEqual(stdout.split('\n'), [
    'LoadOptions [app.efi show "a b" "^"q^"" %path% "^^" #c > f --cold - \\u00e9 "" ]',
    ...['app.efi', ...args].map(word => `Argv [${word.replace('é', '\\u00e9')}]`),
  ]);
  t.deepEqual(await leftovers(), []);
});

const endings: [string, RegExp][] = [
  ['error', /app\.efi returned EFI_NOT_FOUND/],
  ['exit', /returned EFI_ABORTED with the text "gave up"/],
  ['one', /returned EFI_WARN_UNKNOWN_GLYPH \(1\)/],
  ['reset', /left no status\. The machine was reset\.$/],
  ['off', /left no status\. The guest turned the machine off\.$/],
];
for (const [action, cause] of endings) {
  test(`the ending "${action}" is status 1`, async t => {
    const {exitCode, stdout, stderr} = await project(t, files).efirig('exec', 'app.efi', action);
    t.deepEqual({exitCode, stdout}, {exitCode: 1, stdout: 'started'});
    t.regex(stderr, cause);
  });
}

test('a crash gives the trace, by the symbols beside the application', async t => {
  const crashing = await compile(source, 'application', {symbols});
  const {efirig, shell} = project(t, {'bin/app.efi': crashing, 'machine.yaml': 'memory: 256M'});
  await shell(`mv '${symbols}' bin/app.debug`);
  const {exitCode, stdout, stderr} = await efirig(
    'exec',
    '--machine',
    'machine.yaml',
    'bin/app.efi',
    'crash',
  );
  t.deepEqual({exitCode, stdout}, {exitCode: 1, stdout: 'started'});
  const line = readFileSync(source, 'utf8').split('planted: crash')[0].split('\n').length;
  t.regex(stderr, new RegExp(`#UD.* crash at \\S*application\\.c:${line}\\b`, 's'));
});

test('a hang is status 1', async t => {
  const {exitCode, stdout, stderr} = await project(t, files).efirig(
    'exec',
    '--timeout',
    '2s',
    'app.efi',
    'hang',
  );
  t.deepEqual({exitCode, stdout}, {exitCode: 1, stdout: 'started\nno end'});
  t.regex(stderr, /Timed out after 2\.0 s.*The CPU spins in application/s);
});

test('the console shows while the application runs, and a signal ends it', async t => {
  const {efirig, leftovers} = project(t, files);
  const running = efirig('exec', '--timeout', '1h', 'app.efi', 'hang');
  for (let shown = ''; !shown.includes('no end'); ) shown += await once(running.stdout, 'data');
  running.kill('SIGINT');
  t.is((await running).exitCode, 130);
  t.deepEqual(await leftovers(), []);
});

test("--disk is the application's own volume, among a machine's disks", async t => {
  const {efirig} = project(t, {
    'esp/tools/app(1).efi': files['app.efi'],
    'machines/disk.yaml': 'devices: [{type: virtio-blk, files: {a.txt: {from: a.txt}}}]',
    'machines/a.txt': 'a',
  });
  const words = ['--machine', 'machines/disk.yaml', '--disk', 'esp', 'esp/tools/app(1).efi', 'show'];
  const {exitCode, stdout, stderr} = await efirig('exec', ...words);
  t.is(exitCode, 0, stderr);
  t.deepEqual(stdout.split('\n'), [
    'LoadOptions [app(1).efi show]',
    'Argv [FS1:\\tools\\app(1).efi]',
    'Argv [show]',
    'Folder [FS1:]',
    'On a file system',
  ]);
});

test('on a machine that boots to the probe, it runs as a loader does', async t => {
  const {efirig} = project(t, {...files, 'loader.yaml': 'boot: probe'});
  t.like(await efirig('exec', '--machine', 'loader.yaml', 'app.efi', 'show'), {
    exitCode: 0,
    stdout: 'LoadOptions [app.efi show]',
  });
});

test('so it does on firmware that has no shell', async t => {
  const {efirig} = project(t, {...files, 'OVMF.fd': await firmwareWithout(fileGuids.Shell)});
  t.like(await efirig('exec', '--firmware', 'OVMF.fd', '--cache-dir', 'cache', 'app.efi', 'show'), {
    exitCode: 0,
    stdout: 'LoadOptions [app.efi show]',
  });
});

test('wrong input is status 2', async t => {
  const {efirig} = project(t, {
    ...files,
    'notes.efi': 'text',
    'driver.efi': readFileSync('guest/chaos-key.efi'),
  });
  const refusals: [string[], RegExp][] = [
    [['missing.efi'], /Cannot read the application missing\.efi/],
    [['notes.efi'], /notes\.efi is .*EFI application for X64/],
    [['driver.efi'], /is a driver, not an application/],
    [['--disk', 'app.efi', 'app.efi'], /--disk app\.efi is no folder/],
    [['--timeout', 'soon', 'app.efi'], /--timeout: "soon" is not a duration/],
    [['--coverage', 'app.efi'], /add --out DIR/],
  ];
  for (const [words, message] of refusals) {
    const {exitCode, stdout, stderr} = await efirig('exec', ...words);
    t.deepEqual({exitCode, stdout}, {exitCode: 2, stdout: ''});
    t.regex(stderr, message);
  }
});

test('each unit test is a case, and a failed one fails though the application succeeds', async t => {
  const {efirig, results, read} = project(t, files);
  const {exitCode, stderr} = await efirig('exec', '--out', 'out', 'sums.efi', 'failing');
  t.is(exitCode, 1);
  t.regex(stderr, /Sums\.c:12: Value Sum != 4.*Unit tests: 1 passed, 1 failed, 1 skipped$/s);
  t.deepEqual(verdicts(results('out')), [
    'failed sums.efi > runs',
    'passed sums.efi > runs > Sums > one and one',
    'failed sums.efi > runs > Sums > two <&> two',
    'skipped sums.efi > runs > Sums > large numbers',
  ]);
  t.is(results('out').unfinished, 0);
  t.regex(
    read('out/junit.xml'),
    /two &lt;&amp;&gt; two" time="0.000">\s+<failure message="ASSERT_EQUAL FAILURE/,
  );
});

test('unit tests pass only by a whole report', async t => {
  const {efirig} = project(t, files);
  const outcomes: [string, number, RegExp][] = [
    ['passing', 0, /^efirig: Unit tests: 2 passed, 0 failed, 1 skipped$/],
    ['debug', 1, /1 of 3 unit tests failed/],
    ['cut', 1, /cut short, after 1 of them/],
    ['silent', 1, /printed no report/],
  ];
  for (const [action, status, message] of outcomes) {
    const {exitCode, stderr} = await efirig('exec', 'sums.efi', action);
    t.is(exitCode, status, action);
    t.regex(stderr, message);
  }
});
