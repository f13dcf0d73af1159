import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {fatDisk} from '../devices/disk.ts';
import {qemuDevice} from '../devices/simple.ts';
import {virtioBlk} from '../devices/storage.ts';
import {boot} from '../vm/boot.ts';
import {booted, folder} from '../vm/testing/machines.ts';
import {at, buildCheckedDriver} from './testing/checked-driver.ts';

test('leaks() names each kind of leak with its line, and failAllocation() fails the nth', async t => {
  const driver = await buildCheckedDriver(folder(t), 'Leaky', 'LEAKY', 'SLOT=9');
  const devices = [qemuDevice('pci-testdev', {addr: '9.0'})];
  const vm = await booted(t, {to: 'probe', drivers: [driver], devices});
  const {uefi} = vm;
  const {handle: controllerHandle} = await uefi.find('Rng', {
    where: ({devicePath}) => devicePath.includes('Pci(0x9,'),
  });
  const reconnect = async () => {
    await uefi.bootServices.disconnectController({controllerHandle});
    return (await uefi.bootServices.connectController({controllerHandle})).status;
  };
  await uefi.leaks(reconnect);
  const leaks = await uefi.leaks(async () => [await reconnect(), await reconnect()]);
  t.deepEqual(
    leaks.map(({module, kind, bytes, count}) => [module, kind, bytes, count]),
    [
      ['Leaky', 'pages', 4 * 4096, 2],
      ['Leaky', 'mapping', 1024, 2],
      ['Leaky', 'pool', 200, 2],
      ['Leaky', 'event', 0, 2],
      ['Leaky', 'handle', 0, 2],
      ['Leaky', 'protocol', 0, 2],
    ],
  );
  for (const {kind, caller} of leaks) t.regex(caller, new RegExp(`^${at('leak', kind)}`));
  t.regex(leaks.at(-1)?.protocol ?? '', /^11111111-1111-1111-/);
  t.deepEqual(await uefi.leaks(() => uefi.all('PciIo')), []);

  // Start() gives up at any of its first four allocations, and takes no notice of the fifth and sixth.
  const fifth = await uefi.failAllocation({module: 'leaky', nth: 5});
  t.false((await uefi.leaks(reconnect)).some(({kind}) => kind === 'pool'));
  t.is(fifth.count, 1);
  const always = await uefi.failAllocation({module: 'Leaky', times: 'always'});
  t.deepEqual([await reconnect(), await reconnect(), always.count], ['EFI_NOT_FOUND', 'EFI_NOT_FOUND', 2]);
  always.remove();
  t.deepEqual([await reconnect(), always.count, fifth.count], ['EFI_SUCCESS', 2, 1]);

  await t.throwsAsync(uefi.failAllocation({module: 'UsbBusDx'}), {
    instanceOf: InputError,
    message: /did you mean "UsbBusDxe"/,
  });
  await t.throwsAsync(uefi.failAllocation({module: 'Leaky', nth: 0}), {instanceOf: InputError});
  await t.throwsAsync(
    uefi.leaks(() => vm.reset()),
    {instanceOf: InputError, message: /was reset/},
  );
  t.is((await uefi.leaks(() => uefi.bootServices.allocatePool({size: 7})))[0]?.bytes, 7);
});

test('both work around shell commands, on a program that has come and gone', async t => {
  const symbols = join(folder(t), 'App.dll');
  const program = await compile(testSource('leaking-application.c'), 'application', {symbols});
  const vm = await booted(t, {devices: [virtioBlk({disk: fatDisk({files: {'App.efi': program}})})]});
  const run = (status = 'EFI_SUCCESS') => vm.shell.run('fs0:\\App.efi', {status} as object);
  const own = async (action: () => unknown) =>
    (await vm.uefi.leaks(action)).filter(({module}) => module === 'App');

  const line =
    readFileSync(testSource('leaking-application.c'), 'utf8')
      .split('\n')
      .findIndex(each => each.includes('planted')) + 1;
  const leaks = await own(run);
  t.like(leaks, [{kind: 'pool', bytes: 123, count: 1}]);
  t.regex(leaks[0]?.caller ?? '', new RegExp(`^efi_main at \\S*leaking-application.c:${line}$`));
  const fault = await vm.uefi.failAllocation({module: 'App.efi'});
  t.deepEqual(await own(() => run('EFI_OUT_OF_RESOURCES')), []);
  await vm.stop();
  t.is(fault.count, 1);
});

test('with nullGuard a read of page 0 is a crash, and page 1 is as it was', async t => {
  const {uefi} = await booted(t, {to: 'early', nullGuard: true});
  t.is((await uefi.memory.read(4096, 1)).length, 1);
  await t.throwsAsync(uefi.memory.read(4095, 1), {instanceOf: FirmwareFailure, message: /#PF/});
  await t.throwsAsync(boot({nullGuard: true, probe: false}), {
    instanceOf: InputError,
    message: /needs the probe/,
  });
});
