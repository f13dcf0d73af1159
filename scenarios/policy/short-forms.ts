// UEFI 2.10, 3.1.2: options that do not say where their device is.
import assert from 'node:assert/strict';
import {scenario, usbMassStorage, usbStorage} from 'efirig';
import {diskWith, loaderStarted, policy} from './loader.ts';

const file = 'loader.efi';
const HARD_DRIVE_BOOT_VARIABLE_GUID = 'fab7e9e1-39dd-4f2b-8408-e20e906cb6de';

scenario(
  'a USB short form finds its stick behind another',
  {policy, variants: {form: ['usb-class', 'usb-wwid'] as const}},
  async rig => {
    const {form} = rig.variant;
    // Only what the form names tells the two apart.
    const difference = form === 'usb-class' ? {productId: 0x7777} : {serialNumber: '00000000CAFE'};
    const decoy = usbMassStorage({disk: diskWith(file)});
    const device = usbMassStorage({disk: diskWith(file), ...difference});
    const nvram = {boot: [{device, form, file}]};
    const vm = await rig.boot({to: 'power-on', devices: [decoy, device], nvram});
    const started = await loaderStarted(vm);
    assert.equal(started.option, 0x1000);
    assert.match(started.device, /USB\(0x9,0x0\)/);
    assert.match((await vm.nvram()).bootOptions[0]?.devicePath ?? '', /^Usb/);
  },
);

scenario('a bare file is found on the stick that has it', {policy}, async rig => {
  const devices = [usbStorage({disk: diskWith('other.efi')}), usbStorage({disk: diskWith(file)})];
  const started = await loaderStarted(await rig.boot({to: 'power-on', devices, nvram: {boot: [{file}]}}));
  assert.equal(started.option, 0x1000);
  assert.match(started.device, /USB\(0x1,0x0\)/);
});

scenario('a partition is searched for once, and then found through HDDP', {policy}, async rig => {
  const device = usbStorage({disk: diskWith(file)});
  const devices = [usbStorage({disk: diskWith(file, 'other.efi')}), device];
  const vm = await rig.boot({to: 'power-on', devices, nvram: {boot: [{device, form: 'hard-drive', file}]}});
  const first = await loaderStarted(vm);
  assert.equal(first.option, 0x1000);
  assert.match(first.device, /USB\(0x1,0x0\)/);
  assert.equal((await vm.uefi.all('SimpleFileSystem')).length, 2);
  assert.ok((await vm.nvram()).get('HDDP', HARD_DRIVE_BOOT_VARIABLE_GUID));

  await vm.reset();
  assert.deepEqual(await loaderStarted(vm), first);
  const volumes = await vm.uefi.all('SimpleFileSystem');
  assert.equal(volumes.length, rig.variant.policy === 'fast-boot' ? 1 : 2);
});
