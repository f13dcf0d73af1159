import assert from 'node:assert/strict';
import {fatDisk, probeImage, scenario, usbKeyboard, usbStorage} from 'efirig';
import {defaultFile, diskWith, loaderStarted, policy} from './loader.ts';

scenario('BDS passes inactive, stale and failing options, to a full path', {policy}, async rig => {
  const files = {'inactive.efi': probeImage(), 'broken.efi': 'no program', 'EFI/os/good.efi': probeImage()};
  const device = usbStorage({disk: fatDisk({files})});
  const boot = [
    {device, file: 'inactive.efi', active: false},
    {description: 'gone', devicePath: 'PciRoot(0)/Pci(0x9,0)/\\gone.efi'},
    {device, file: 'deleted.efi'},
    {device, file: 'broken.efi'},
    {device, file: 'EFI/os/good.efi'},
  ];
  // No Boot0ABC exists.
  const bootOrder = [0xabc, 0x1000, 0x1001, 0x1002, 0x1003, 0x1004];
  const vm = await rig.boot({to: 'power-on', devices: [device], nvram: {boot, bootOrder}});
  await vm.serial.expect(/failed to load Boot1001 "gone".*: Not Found/, {without: 'Boot1000'});
  await vm.serial.expect(/failed to load Boot1002 "deleted.efi".*: Not Found/);
  await vm.serial.expect(/failed to load Boot1003 "broken.efi"/);
  const {option, file} = await loaderStarted(vm);
  assert.deepEqual({option, file}, {option: 0x1004, file: '\\EFI\\os\\good.efi'});
  assert.ok(!(await vm.nvram()).bootOrder.includes(0xabc), 'BDS drops a number that has no option');
});

scenario('an option that names only a device starts the removable media default', {policy}, async rig => {
  const device = usbStorage({disk: diskWith(defaultFile), removable: true});
  const vm = await rig.boot({to: 'power-on', devices: [device], nvram: {boot: [{device}]}});
  const {option, file} = await loaderStarted(vm);
  // UEFI 2.10, 3.5.1.1.
  const name = {x86_64: 'BOOTX64.EFI', aarch64: 'BOOTAA64.EFI'}[rig.arch];
  assert.deepEqual({option, file}, {option: 0x1000, file: `\\EFI\\BOOT\\${name}`});
});

scenario('BootNext is used once', {policy}, async rig => {
  const device = usbStorage({disk: diskWith('usual.efi', 'once.efi')});
  const boot = [
    {device, file: 'usual.efi'},
    {device, file: 'once.efi', next: true, inOrder: false},
  ];
  const vm = await rig.boot({to: 'power-on', devices: [device], nvram: {boot}});
  assert.equal((await loaderStarted(vm)).file, '\\once.efi');
  assert.equal((await vm.nvram()).bootNext, undefined);
  await vm.reset();
  assert.equal((await loaderStarted(vm)).file, '\\usual.efi');
});

scenario('Esc on a USB keyboard interrupts the boot', {policy}, async rig => {
  const device = usbStorage({disk: diskWith(defaultFile), bootIndex: 0});
  const vm = await rig.boot({to: 'early', devices: [device, usbKeyboard()], nvram: {timeout: 60}});
  await vm.uefi.continue();
  // BDS connects the boot device after the consoles, so by then it listens to the keyboard.
  await vm.uefi.find('SimpleFileSystem', {where: 'USB('});
  await vm.keyboard.press('esc');
  await vm.serial.expect(/Select Language|Please select boot device/, {
    without: /BdsDxe: loading .*HARDDRIVE/,
  });
  assert.equal((await vm.nvram()).timeout, 60);
});
