// Each wait is for text that never comes, so only the cause can end it before the time-out.
import test from 'ava';
import {fatDisk, virtioBlk} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

const failure = (message: RegExp) => ({name: 'FirmwareFailure', message});

test.serial('nothing to boot', async t => {
  const vm = await booted(t, {to: 'power-on', devices: [virtioBlk({disk: fatDisk(), bootIndex: 0})]});
  await t.throwsAsync(
    vm.serial.expect('never'),
    failure(/found nothing to boot.*\n.*failed to load Boot.*Not Found/),
  );
});

test.serial('a reset loop', async t => {
  const disk = fatDisk({files: {'startup.nsh': 'reset\n'}});
  const vm = await booted(t, {to: 'power-on', resetLimit: 2, devices: [virtioBlk({disk})]});
  await t.throwsAsync(vm.serial.expect('never', {timeout: '3m'}), failure(/reset loop: it reset 2 times/));
});

test.serial('a CPU exception', async t => {
  const vm = await booted(t);
  // The next call of RaiseTPL() then goes to an address that is not canonical.
  const [, services] = /Boot Services\s+([\dA-F]+)/.exec(await vm.shell.run('dmem')) ?? [];
  const raiseTpl = (BigInt(`0x${services}`) + 24n).toString(16);
  await t.throwsAsync(
    vm.shell.run(`mm ${raiseTpl} 8000000000000000 -w 8 -n`),
    failure(/CPU exception.*\n.*#GP/),
  );
});

test.serial('an ASSERT on the debug port', async t => {
  const bytes = [...Buffer.from('ASSERT [Dxe] A.c(12): Size > 0\n')];
  const script = ['@echo -off', ...bytes.map(byte => `mm 402 ${byte.toString(16)} -io -n`)].join('\n');
  const vm = await booted(t, {devices: [virtioBlk({disk: fatDisk({files: {'fail.nsh': script}})})]});
  await vm.serial.send('fs0:\\fail.nsh\r');
  await t.throwsAsync(vm.serial.expect('never'), failure(/hit an ASSERT.*\n.*A\.c\(12\): Size > 0/));
  t.regex(vm.debug.text, /Size > 0/);
});

test.serial("QEMU's end is the host's fault, and the guest's shutdown is not", async t => {
  const killed = await booted(t, {to: 'power-on'});
  const waiting = t.throwsAsync(killed.serial.expect('never'), {name: 'HostError', message: /QEMU exited/});
  await killed.qmp.execute('quit').catch(() => {});
  await waiting;

  const vm = await booted(t);
  await t.throwsAsync(vm.shell.run('reset -s'), failure(/turned the machine off/));
});
