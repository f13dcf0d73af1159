import assert from 'node:assert/strict';
import {scenario, usbKeyboard} from 'efirig';

scenario(
  'types on a hot-plugged keyboard',
  {usbController: ['xhci', 'ehci', 'uhci'], tags: ['usb']},
  async rig => {
    const vm = await rig.boot();
    await vm.plug(usbKeyboard());
    await vm.keyboard.type('set -v typed Hello,_USB!\n');
    assert.equal(await vm.shell.run('echo %typed%'), 'Hello,_USB!');
  },
);

scenario('Ctrl-Alt-Del resets the machine', {tags: ['usb']}, async rig => {
  const vm = await rig.boot({devices: [usbKeyboard()]});
  const [reset] = await Promise.all([vm.qmp.event('RESET'), vm.keyboard.press('ctrl+alt+del')]);
  assert.equal(reset.guest, true);
});
