// What the probe and the board do in their own way on AArch64. The sample of the shipped suite shows the rest.
import test from 'ava';
import {boot, efi} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

const arch = 'aarch64';

async function every(uefi, milliseconds, notifyFunction) {
  const {event} = await uefi.bootServices.createEvent({
    type: ['EVT_TIMER', 'EVT_NOTIFY_SIGNAL'],
    notifyFunction,
  });
  await uefi.bootServices.setTimer({event, type: 'TimerPeriodic', triggerTime: milliseconds * 10_000});
}

test.serial('firmware time is frozen and stepped exactly, and missed ticks are not made up for', async t => {
  const {uefi} = await booted(t, {arch, to: 'probe'});
  const {bootServices, clock} = uefi;
  await clock.freeze();
  let ticks = 0;
  await every(uefi, 100, () => void ticks++);
  await bootServices.stall({microseconds: 300_000});
  await clock.advance(95);
  t.is(ticks, 0);
  await clock.advance(5);
  t.is(ticks, 1);
  await clock.advance('10s');
  t.is(ticks, 101);

  // With interrupts off, as for a QEMU that does not run, two seconds pass and the timer is due only once.
  const {event} = await bootServices.createEvent({type: ['EVT_TIMER']});
  await bootServices.setTimer({event, type: 'TimerRelative', triggerTime: 19_000_000});
  await bootServices.raiseTpl({newTpl: 'TPL_HIGH_LEVEL'});
  await clock.resume();
  await bootServices.stall({microseconds: 2_000_000});
  await bootServices.restoreTpl({oldTpl: 'TPL_APPLICATION'});
  await bootServices.stall({microseconds: 30_000});
  await clock.freeze();
  t.is((await bootServices.checkEvent({event})).status, 'EFI_NOT_READY');
  await clock.resume();

  // At its own pace this would outlast the step's time-out.
  await clock.speedUp(100);
  await bootServices.setTimer({event, type: 'TimerRelative', triggerTime: 200 * 10_000_000});
  t.is((await bootServices.waitForEvent({event: [event]})).status, 'EFI_SUCCESS');
});

test.serial(
  'a callback gets its arguments from registers and the stack, and the probe outlasts boot services',
  async t => {
    const {uefi} = await booted(t, {arch, to: 'probe'});
    const names = [...'abcdefghijk'];
    const Sum = efi.protocol({
      name: 'Sum',
      guid: '0b0e6f0a-51d2-4c36-8f55-6f1d1c7e9a10',
      members: {take: efi.method(Object.fromEntries(names.map(name => [name, efi.UINT32])))},
    });
    const got = [];
    const sum = await uefi.install(Sum, {take: input => void got.push(input)});
    const given = Object.fromEntries(names.map((name, index) => [name, 0xf000_0000 + index]));
    await sum.take(given);
    t.deepEqual(got, [given]);

    while ((await uefi.bootServices.exitBootServices()).status === 'EFI_INVALID_PARAMETER');
    t.is((await uefi.systemTable()).bootServices, 0);
    t.true((await uefi.runtimeServices.getTime()).time.year >= 2024);
  },
);

test.serial(
  'a checkpoint shows what a cold boot shows, on the console, in the log and in the flash',
  async t => {
    const seen = [];
    for (const cold of [false, true]) {
      const vm = await booted(t, {arch, cold});
      await vm.shell.run('setvar Kept -nv -bs -guid 0b0e6f0a-51d2-4c36-8f55-6f1d1c7e9a10 =2a');
      // It turns the PCI devices off and on, the doorbell among them.
      await vm.shell.run('reconnect -r');
      const handles = (await vm.uefi.handles()).flatMap(({devicePath}) => devicePath || []);
      const {variables, bootOptions} = await vm.nvram();
      const names = variables.map(({name}) => name).sort();
      t.true(names.includes('Kept') && handles.length > 30);
      t.regex(vm.debug.text, /^UEFI firmware \(version/);
      t.notRegex(vm.serial.text, /UEFI firmware \(version/);
      seen.push({handles: handles.sort(), names, bootOptions, log: vm.debug.text});
    }
    t.deepEqual(seen[0], seen[1]);
  },
);

test.serial(
  'a CPU that has lost its exception vectors fails the scenario, though no step waits for it',
  async t => {
    const vm = await boot({arch, to: 'probe'});
    const {memory} = await vm.uefi.bootServices.allocatePages({memoryType: 'EfiLoaderCode', pages: 1});
    // msr vbar_el1, xzr; isb; udf #0
    await vm.uefi.memory.write(memory, Buffer.from('1fc018d5df3f03d500000000', 'hex'));
    await every(vm.uefi, 200, {address: memory});
    await vm.waitFor(
      'the vector',
      () => vm.qmp.execute('human-monitor-command', {'command-line': 'info registers'}),
      {
        until: text => text.includes('PC=0000000000000200'),
      },
    );
    await t.throwsAsync(vm.stop(), {name: 'FirmwareFailure', message: /takes one exception after another/});
  },
);

test('too little memory is refused', async t => {
  await t.throwsAsync(boot({arch, memory: '64M'}), {name: 'InputError', message: /AAVMF needs 128M/});
});
