import assert from 'node:assert/strict';
import {fatDisk, probeImage, scenario, usbKeyboard, usbStorage, type Vm, vga} from 'efirig';
import {enterSetup, tags, timeout} from './enter-setup.ts';

const options = {to: 'power-on', policy: 'connect-all', tags} as const;
const stick = () => usbStorage({disk: fatDisk({files: {'EFI/BOOT/BOOT*.EFI': probeImage()}})});

/** The name of the boot option that starts the stick's program. */
async function started(vm: Vm): Promise<string | undefined> {
  await vm.uefi.expectChained();
  const {data} = await vm.uefi.runtimeServices.getVariable({variableName: 'BootCurrent'});
  return (await vm.nvram()).bootOptions.find(({number}) => number === data.readUInt16LE())?.description;
}

scenario('the boot manager starts the device that is picked with the USB keyboard', options, async rig => {
  const device = stick();
  // More options than a form of 25 rows can show, so that the firmware's own come only by scrolling.
  const boot = Array.from({length: 14}, (_, index) => ({
    device,
    file: 'none.efi',
    description: `Other ${index}`,
  }));
  const vm = await rig.boot({devices: [vga(), usbKeyboard(), device], nvram: {timeout, boot}});
  await enterSetup(vm);
  await vm.screen.choose('Boot Manager');
  await vm.screen.choose(/^UEFI QEMU QEMU USB HARDDRIVE/);
  assert.match((await started(vm)) ?? '', /^UEFI QEMU QEMU USB HARDDRIVE/);
});

scenario(
  'a boot order that is changed in setup is in NVRAM after a reset, and is followed',
  options,
  async rig => {
    const device = stick();
    const boot = ['First', 'Second'].map(description => ({device, description}));
    const vm = await rig.boot({devices: [vga(), usbKeyboard(), device], nvram: {timeout, boot}});
    const {screen} = vm;
    await enterSetup(vm);
    for (const item of ['Boot Maintenance Manager', 'Boot Options', 'Change Boot Order', 'Change the order'])
      await screen.choose(item);
    await screen.highlight('Second');
    await screen.press('+');
    await screen.press('enter');
    await screen.choose('Commit Changes and Exit');
    await screen.expectHighlighted('Change Boot Order');

    await vm.reset();
    await screen.press('enter');
    assert.equal(await started(vm), 'Second');
    const order = (await vm.nvram()).bootOptions.map(({description}) => description);
    assert.deepEqual(order.slice(0, 2), ['Second', 'First']);
  },
);
