// Bugs that edk2 has fixed since edk2-stable202211. Each scenario asserts the right behaviour, beside a control.
import assert from 'node:assert/strict';
import {chaosKey, hidKeyboard, type Rig, scenario} from 'efirig';

const options = {to: 'probe', policy: 'connect-all', tags: ['usb', 'upstream']} as const;

// USB 2.0, 9.5: the host ignores the extra bytes of a descriptor that is longer than the specification's.
async function enumeratesLongInterface(rig: Rig): Promise<void> {
  const keyboard = hidKeyboard({
    descriptors: `
      12 01 0002 00 00 00 08 0912 0100 0001 00 00 00 01
      09 02 2300 01 01 00 80 32
      0a 04 00 00 01 03 01 01 00 00
      09 21 1101 00 01 22 3b00
      07 05 81 03 0800 0a`,
  });
  const vm = await rig.boot();
  await vm.plug(keyboard);
  await keyboard.expectTransfer({name: 'SET_CONFIGURATION'});
  // XhciDxe walks the descriptors now. The keyboard driver's first requests are only milliseconds away.
  await keyboard.expectTransfer({name: 'SET_PROTOCOL'}, {timeout: '5s'});
  await vm.uefi.find('SimpleTextInput', {where: 'USB('});
}

scenario(
  'an interface descriptor of 10 bytes enumerates on xHCI',
  {
    ...options,
    knownIssue: {
      ref: 'edk2 333e9638ad',
      match: /SET_PROTOCOL.*\nTimed out.*SET_CONFIGURATION: ok[^\n]*(?!.*\n +control)/s,
    },
  },
  enumeratesLongInterface,
);
scenario(
  'an interface descriptor of 10 bytes enumerates on UHCI',
  {...options, usbController: 'uhci'},
  enumeratesLongInterface,
);

// xHCI 1.2, 4.8.3: a transaction error halts the endpoint, and software must reset it.
async function readsAfterError(rig: Rig): Promise<void> {
  const key = chaosKey({speed: 'high', faults: [{when: {endpoint: 0x85}, nth: 2, action: 'error'}]});
  const {uefi} = await rig.boot({devices: [key]});
  const usb = await uefi.find('UsbIo');
  const read = (timeout: number) => usb.usbBulkTransfer({deviceEndpoint: 0x85, dataLength: 512, timeout});
  assert.equal((await read(30_000)).status, 'EFI_SUCCESS');
  assert.equal((await read(30_000)).status, 'EFI_DEVICE_ERROR');
  const {status, data} = await read(3000);
  assert.equal(status, 'EFI_SUCCESS', `The read after the error gave ${status}`);
  await key.expectTransfer({endpoint: 0x85, data});
}

scenario(
  'a bulk endpoint works after a transaction error on xHCI',
  {...options, knownIssue: {ref: 'edk2 c12bbc1490', match: 'The read after the error gave EFI_TIMEOUT'}},
  readsAfterError,
);
scenario(
  'a bulk endpoint works after a transaction error on EHCI',
  {...options, usbController: 'ehci'},
  readsAfterError,
);

async function typesIntoConIn(rig: Rig, deviceClass: Parameters<typeof hidKeyboard>[0]): Promise<void> {
  const {uefi, keyboard} = await rig.boot({devices: [hidKeyboard(deviceClass)]});
  await keyboard.press('a');
  await uefi.clock.freeze();
  await uefi.clock.advance('200ms');
  const {status, key} = await uefi.conIn.readKeyStroke();
  assert.equal(status, 'EFI_SUCCESS', `ConIn has no key: ${status}`);
  assert.equal(key.unicodeChar, 'a');
}

// EF/02/01 is the class of any device with an interface association descriptor.
scenario(
  'keys reach ConIn from a keyboard of device class EF/02/01',
  {...options, knownIssue: {ref: 'edk2 472be4d139', match: 'ConIn has no key: EFI_NOT_READY'}},
  rig => typesIntoConIn(rig, {class: 0xef, subclass: 2, protocol: 1}),
);
scenario('keys reach ConIn from a keyboard of device class 0', options, rig =>
  typesIntoConIn(rig, {class: 0}),
);
