import assert from 'node:assert/strict';
import {EventEmitter, once} from 'node:events';
import {scenario, usbKeyboard} from 'efirig';

const options = {to: 'probe', tags: ['uefi']} as const;

scenario('a key notification comes for its chord alone, until it is unregistered', options, async rig => {
  const {uefi, keyboard} = await rig.boot({devices: [usbKeyboard()]});
  const keys = new EventEmitter();
  let count = 0;
  const {notifyHandle} = await uefi.conInEx.registerKeyNotify({
    keyData: {
      key: {unicodeChar: 'k'},
      keyState: {keyShiftState: ['SHIFT_STATE_VALID', 'LEFT_CONTROL_PRESSED']},
    },
    keyNotificationFunction({keyData}) {
      count++;
      keys.emit('key', keyData);
    },
  });
  const press = async (chord: string) => {
    await keyboard.press(chord);
    await uefi.bootServices.waitForEvent({event: [await uefi.conInEx.waitForKeyEx()]});
    return (await uefi.conInEx.readKeyStrokeEx()).keyData;
  };

  assert.deepEqual((await press('k')).keyState.keyShiftState, ['SHIFT_STATE_VALID']);
  const [[notified], read] = await Promise.all([once(keys, 'key'), press('ctrl+k')]);
  assert.deepEqual(notified, read);

  await uefi.conInEx.unregisterKeyNotify({notificationHandle: notifyHandle});
  await press('ctrl+k');
  await uefi.conInEx.setState({keyToggleState: ['TOGGLE_STATE_VALID', 'CAPS_LOCK_ACTIVE']});
  assert.equal((await press('k')).key.unicodeChar, 'K');
  assert.equal(count, 1);
});

scenario('ConOut reaches the serial line, and keeps track of its cursor', options, async rig => {
  const {uefi, serial} = await rig.boot();
  const {conOut} = uefi;
  assert.deepEqual(await conOut.queryMode({modeNumber: 0}), {status: 'EFI_SUCCESS', columns: 80, rows: 25});
  await conOut.setMode({modeNumber: 0});
  await conOut.clearScreen();
  await conOut.enableCursor({visible: true});
  await conOut.setAttribute({attribute: {foreground: 'YELLOW', background: 'BLUE'}});
  await conOut.setCursorPosition({column: 10, row: 3});
  assert.equal((await conOut.testString({string: 'from the host'})).status, 'EFI_SUCCESS');
  await conOut.outputString({string: 'from the host'});
  await serial.expect('from the host');
  const {maxMode, ...mode} = (await conOut.mode()) ?? assert.fail('ConOut has no mode');
  assert.deepEqual(mode, {
    mode: 0,
    attribute: {foreground: 'YELLOW', background: 'BLUE'},
    cursorColumn: 23,
    cursorRow: 3,
    cursorVisible: true,
  });
  assert.equal((await conOut.setMode({modeNumber: maxMode})).status, 'EFI_UNSUPPORTED');
});
