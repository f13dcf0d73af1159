// edk2's UsbKbDxe and console splitter, against a keyboard in TypeScript. UEFI 2.10, 12.2 and 12.3.
import assert from 'node:assert/strict';
import {EventEmitter, once} from 'node:events';
import {hidKeyboard, scenario, type Uefi} from 'efirig';

const options = {to: 'probe', tags: ['usb', 'keyboard']} as const;
const [SCAN_UP, SCAN_F2, SCAN_ESC] = [0x01, 0x0c, 0x17];

async function keyArrival({bootServices, conIn}: Uefi): Promise<void> {
  await bootServices.waitForEvent({event: [await conIn.waitForKey()]});
}

async function nextKey(uefi: Uefi) {
  await keyArrival(uefi);
  return (await uefi.conInEx.readKeyStrokeEx()).keyData;
}

/** All that ConIn has after so much more of the frozen clock. */
async function typedWithin(uefi: Uefi, ms: number): Promise<string> {
  await uefi.clock.advance(ms);
  for (let text = ''; ; ) {
    const {status, key} = await uefi.conIn.readKeyStroke();
    if (status !== 'EFI_SUCCESS') return text;
    text += key.unicodeChar;
  }
}

scenario(
  'ReadKeyStroke gives characters and scan codes, in order',
  {...options, usbController: ['xhci', 'ehci', 'uhci']},
  async rig => {
    const device = hidKeyboard({speed: rig.variant.usbController === 'ehci' ? 'high' : 'low'});
    const {uefi, keyboard} = await rig.boot({devices: [device]});
    assert.equal(device.protocol, 'boot');
    assert.equal((await uefi.conIn.readKeyStroke()).status, 'EFI_NOT_READY');
    await keyboard.type('aaZ0~\n');
    for (const chord of ['up', 'f2', 'esc']) await keyboard.press(chord);
    for (const expected of [...'aaZ0~\r', SCAN_UP, SCAN_F2, SCAN_ESC]) {
      await keyArrival(uefi);
      const {key} = await uefi.conIn.readKeyStroke();
      assert.equal(key.scanCode || key.unicodeChar, expected);
    }
    assert.equal((await uefi.conIn.readKeyStroke()).status, 'EFI_NOT_READY');
  },
);

scenario('ReadKeyStrokeEx gives the shift and toggle state', options, async rig => {
  const device = hidKeyboard();
  const {uefi, keyboard} = await rig.boot({devices: [device]});
  for (const [side, prefix] of Object.entries({LEFT: '', RIGHT: 'right'})) {
    for (const [name, key] of Object.entries({SHIFT: 'shift', CONTROL: 'ctrl', ALT: 'alt', LOGO: 'logo'})) {
      await keyboard.press(`${prefix}${key}+f2`);
      const {keyState} = await nextKey(uefi);
      assert.deepEqual(keyState.keyShiftState, ['SHIFT_STATE_VALID', `${side}_${name}_PRESSED`]);
    }
  }

  // A shift that has made the character is not reported as well.
  await device.down('shift');
  await keyboard.press('a');
  await device.up('shift');
  const shifted = await nextKey(uefi);
  assert.deepEqual([shifted.key.unicodeChar, shifted.keyState.keyShiftState], ['A', ['SHIFT_STATE_VALID']]);

  for (const chord of ['capslock', 'numlock', 'a']) await keyboard.press(chord);
  const {key, keyState} = await nextKey(uefi);
  assert.equal(key.unicodeChar, 'A');
  assert.deepEqual(
    keyState.keyToggleState.filter(bit => String(bit).endsWith('_ACTIVE')),
    ['NUM_LOCK_ACTIVE', 'CAPS_LOCK_ACTIVE'],
  );
  assert.deepEqual(device.leds, ['numLock', 'capsLock']);
});

scenario('SetState reaches the LEDs, and only an extended Reset puts them out', options, async rig => {
  const device = hidKeyboard();
  const {uefi, keyboard} = await rig.boot({devices: [device]});
  const input = await uefi.find('SimpleTextInputEx', {where: 'USB('});
  for (const [state, led] of [
    ['NUM_LOCK_ACTIVE', 'numLock'],
    ['SCROLL_LOCK_ACTIVE', 'scrollLock'],
    ['CAPS_LOCK_ACTIVE', 'capsLock'],
  ] as const) {
    await uefi.conInEx.setState({keyToggleState: ['TOGGLE_STATE_VALID', state]});
    assert.deepEqual(device.leds, [led]);
  }
  assert.equal((await input.setState({keyToggleState: ['NUM_LOCK_ACTIVE']})).status, 'EFI_UNSUPPORTED');

  for (const each of [input, await uefi.find('SimpleTextInput', {where: 'USB('})]) {
    await input.setState({keyToggleState: ['TOGGLE_STATE_VALID', 'CAPS_LOCK_ACTIVE']});
    for (const extendedVerification of [false, true]) {
      await keyboard.press('a');
      await uefi.bootServices.waitForEvent({event: [await input.waitForKeyEx()]});
      const before = device.transfers.length;
      assert.equal((await each.reset({extendedVerification})).status, 'EFI_SUCCESS');
      assert.equal((await input.readKeyStrokeEx()).status, 'EFI_NOT_READY');
      const requests = device.transfers.slice(before).map(({name}) => name);
      assert.equal(requests.includes('SET_REPORT'), extendedVerification);
      assert.deepEqual(device.leds, extendedVerification ? [] : ['capsLock']);
    }
  }
});

scenario('a key notification covers a keyboard that is plugged in later', options, async rig => {
  const vm = await rig.boot();
  const {uefi, keyboard} = vm;
  const keys = new EventEmitter();
  const notified: string[] = [];
  const {notifyHandle} = await uefi.conInEx.registerKeyNotify({
    keyData: {key: {unicodeChar: 'k'}},
    keyNotificationFunction({keyData}) {
      notified.push(keyData?.key.unicodeChar ?? '');
      keys.emit('key');
    },
  });
  await vm.plug(hidKeyboard());
  await uefi.find('SimpleTextInputEx', {where: 'USB('});
  await Promise.all([once(keys, 'key'), keyboard.type('jk')]);
  await uefi.conInEx.unregisterKeyNotify({notificationHandle: notifyHandle});
  await keyboard.type('k');
  await uefi.clock.freeze();
  assert.equal(await typedWithin(uefi, 200), 'jkk');
  assert.deepEqual(notified, ['k']);
});

scenario('a held key repeats after half a second, until it is released', options, async rig => {
  const device = hidKeyboard();
  const {uefi} = await rig.boot({devices: [device]});
  await uefi.clock.freeze();
  await device.down('a');
  assert.equal(await typedWithin(uefi, 480), 'a');
  assert.match(await typedWithin(uefi, 100), /^a{2,5}$/);
  assert.equal(await typedWithin(uefi, 200), 'a'.repeat(10));
  await device.up('a');
  assert.match(await typedWithin(uefi, 100), /^a{0,2}$/);
  assert.equal(await typedWithin(uefi, 1000), '');
});

scenario(
  'unplugging with keys down ends the repeat, and leaves no modifier behind',
  {...options, usbController: ['xhci', 'uhci']},
  async rig => {
    const device = hidKeyboard();
    const vm = await rig.boot({devices: [device]});
    const {uefi} = vm;
    await device.down('shift+a');
    for (const _ of ['press', 'repeat']) assert.equal((await nextKey(uefi)).key.unicodeChar, 'A');
    await vm.unplug(device);
    await uefi.clock.freeze();
    await typedWithin(uefi, 1000);
    assert.deepEqual(await uefi.all('UsbIo'), []);
    assert.equal(await typedWithin(uefi, 1000), '');

    await uefi.clock.resume();
    await vm.plug(device);
    await vm.keyboard.press('b');
    assert.equal((await nextKey(uefi)).key.unicodeChar, 'b');
  },
);

// XhciDxe resets a halted endpoint only after a synchronous transfer. Here the failed transfer stays on the ring,
// and takes the next report with nobody waiting for it.
scenario(
  'no key is lost after a stall on xHCI',
  {...options, knownIssue: {ref: 'xHCI 1.2, 4.8.3', match: 'ConIn got "b" for "ab"'}},
  async rig => {
    const device = hidKeyboard({faults: [{when: {endpoint: 0x81}, action: 'stall'}]});
    const {uefi, keyboard} = await rig.boot({devices: [device]});
    await keyboard.type('ab');
    await device.expectTransfer({name: 'CLEAR_FEATURE', index: 0x81});
    await uefi.clock.freeze();
    const typed = await typedWithin(uefi, 200);
    assert.equal(typed, 'ab', `ConIn got "${typed}" for "ab"`);
  },
);
