// Applications and edk2's unit tests in scenarios, with guest/testing/application.c. The command has its own tests.
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {FirmwareFailure, InputError, UnitTestsFailed} from '../base/errors.ts';
import {module, project} from '../cli/testing/project.ts';
import {boot} from '../index.ts';
import {findFirmware} from '../platform/firmware.ts';

const application = await compile(testSource('application.c'), 'application');
const sums = await compile(testSource('application.c'), 'application', {defines: ['UNIT_TESTS']});

test('exec() checks the status, gives the output, and leaves the shell and the handles as they were', async t => {
  const vm = await boot();
  t.teardown(() => vm.stop().catch(() => {}));
  const handles = (await vm.uefi.handles()).length;
  t.regex(await vm.exec(application, {args: ['show', 'a b']}), /^Argv \[a b\]$/m);
  t.is(await vm.exec(application, {args: ['error'], status: 'EFI_NOT_FOUND'}), 'started');
  t.is(await vm.exec(application, {args: ['unended'], status: 'any'}), 'started\nno end');
  await t.throwsAsync(vm.exec(application, {status: 'EFI_ABORTED'}), {
    instanceOf: FirmwareFailure,
    message: /returned EFI_SUCCESS, not EFI_ABORTED\. It printed:\n {2}started$/,
  });
  await t.throwsAsync(vm.exec(application, {args: ['a\0b']}), {
    instanceOf: InputError,
    message: /null character/,
  });
  t.is(await vm.shell.run('echo still here'), 'still here');
  t.is((await vm.uefi.handles()).length, handles);

  await vm.exec(sums, {args: ['failing']});
  await t.throwsAsync(vm.stop(), {instanceOf: UnitTestsFailed, message: /^1 of 3 unit tests failed/});
});

const yaml = `
name: by exec
steps:
  - {exec: sums.efi, args: [failing], expect: Total Stats}
  - exec: sums.efi
---
name: by the shell
knownIssue: {ref: BZ1, match: Sum != 4}
devices: [{type: virtio-blk, files: {sums.efi: {from: sums.efi}}}]
steps:
  - shell: fs0:\\sums.efi failing
---
name: as a loader
boot: power-on
devices: [{type: virtio-blk, bootIndex: 0, files: {EFI/BOOT/BOOTX64.EFI: {from: sums.efi}}}]
steps:
  - expect: UNIT TEST FRAMEWORK RESULTS
`;
const typeScript = module(`
scenario('half known', {knownIssue: {ref: 'BZ1', match: 'Sum != 4'}}, async rig => {
  const vm = await rig.boot();
  await vm.exec('./sums.efi', {args: ['debug']});
  await vm.exec('./sums.efi', {args: ['cut']});
});`);

test('each unit test is a case, whatever started it, and stays with its scenario through a merge', async t => {
  const {efirig, results} = project(t, {'a.yaml': yaml, 'b.ts': typeScript, 'sums.efi': sums});
  for (const shard of [1, 2])
    await efirig('run', 'a.yaml', 'b.ts', '--shard', `${shard}/2`, '--out', `${shard}`);
  const {exitCode, stderr} = await efirig('merge', '1', '2');
  t.is(exitCode, 1, stderr);
  const sumsOf = (second: string, suffix = '') => [
    `  passed Sums > one and one${suffix}`,
    `  ${second} Sums > two <&> two${suffix}`,
    `  skipped Sums > large numbers${suffix}`,
  ];
  t.deepEqual(
    results().results.map(({status, title, partOf}) => `${partOf ? '  ' : ''}${status} ${title}`),
    [
      ...['failed by exec', ...sumsOf('failed'), ...sumsOf('passed', ' (2)')],
      ...['known by the shell', ...sumsOf('known')],
      ...['passed as a loader', ...sumsOf('passed')],
      ...[
        'failed half known',
        '  passed Sums > one and one',
        '  passed Sums > one and one (2)',
        ...sumsOf('known').slice(1),
      ],
    ],
  );
});

test('compare finds a unit test that newly fails, in a scenario that failed before', async t => {
  const scenario = (action: string) =>
    `name: a\nsteps: [{exec: sums.efi, args: [${action}]}, {exec: sums.efi, args: [cut]}]`;
  const {efirig, write, read} = project(t, {'a.yaml': scenario('passing'), 'sums.efi': sums});
  await efirig('run', 'a.yaml', '--out', 'before');
  write('a.yaml', scenario('failing'));
  const {path} = await findFirmware();
  const {exitCode, stderr} = await efirig(
    'compare',
    'a.yaml',
    '--base',
    'before',
    '--head',
    path,
    '--reruns',
    '1',
    '--out',
    'out',
  );
  t.is(exitCode, 1, stderr);
  const {entries} = JSON.parse(read('out/comparison.json'));
  t.deepEqual(
    entries
      .filter(({change}) => change !== 'unchanged')
      .map(({id, change, head}) => [id, change, head.length]),
    [
      ['a.yaml > a', 'still-failing', 2],
      ['a.yaml > a > Sums > two <&> two', 'regressed', 2],
    ],
  );
});
