import {setImmediate as turn} from 'node:timers/promises';
import test from 'ava';
import {hidKeyboard} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

test.serial('every printing key arrives once, in a long line and on a host that stands still', async t => {
  const vm = await booted(t, {to: 'probe', devices: [hidKeyboard()]});
  const {bootServices, conIn} = vm.uefi;
  const printing = String.fromCharCode(...Array.from({length: 95}, (_, index) => index + 32));
  let typed = '';
  const readUpTo = async length => {
    while (typed.length < length) {
      const {status, key} = await conIn.readKeyStroke();
      if (status === 'EFI_SUCCESS') typed += key.unicodeChar;
    }
  };
  await Promise.all([vm.keyboard.type(printing), readUpTo(printing.length)]);

  const pressed = vm.keyboard.press('x');
  await turn();
  // Longer than edk2's delay before a key repeats.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 800);
  await pressed;
  await bootServices.waitForEvent({event: [await conIn.waitForKey()]});
  await vm.keyboard.press('y');
  await readUpTo(printing.length + 2);
  t.is(typed, `${printing}xy`);
});

test.serial('it reports roll-over, repeats a report when idle, and outlasts a reset', async t => {
  const device = hidKeyboard();
  const vm = await booted(t, {to: 'probe', devices: [device]});
  const report = hex => device.expectTransfer({endpoint: 0x81, data: Buffer.from(hex, 'hex')});
  await device.down('a+b+c+d+e+f');
  await device.down('rightshift+g');
  await report('2000010101010101');
  await device.up('a+b+c+d+e+f');
  await report('20000a0000000000');

  const usb = await vm.uefi.find('UsbIo');
  await usb.usbControlTransfer({request: {requestType: 0x21, request: 10, value: 0x0500}});
  await report('20000a0000000000');
  await report('20000a0000000000');

  await vm.reset();
  t.is(device.idleMs, 0);
  await vm.keyboard.press('z');
  await report('00001d0000000000');
  await t.throwsAsync(device.down('shfit'), {name: 'InputError', message: /did you mean "shift"/});
});
