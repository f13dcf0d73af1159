// Bugs in BDS that edk2 has since fixed, each beside a control.
import assert from 'node:assert/strict';
import {cdrom, fatDisk, type Rig, scenario, usbStorage, virtioNet} from 'efirig';
import {snpModules} from '../network/modules.ts';
import {connectedNics, diskWith, loaderStarted} from './loader.ts';

async function nicsStayUnconnected(rig: Rig, form: 'full' | 'hard-drive'): Promise<void> {
  await rig.need(snpModules);
  const device = usbStorage({disk: diskWith('loader.efi'), bootIndex: 0});
  const vm = await rig.boot({
    to: 'power-on',
    policy: 'fast-boot',
    devices: [virtioNet(), virtioNet(), device],
    nvram: {boot: [{device, form, file: 'loader.efi'}]},
  });
  assert.equal((await loaderStarted(vm)).option, 0x1000);
  assert.deepEqual(await connectedNics(vm), [], 'a NIC outside the boot order was connected');
}

scenario('a fast boot from a full path connects no NIC', rig => nicsStayUnconnected(rig, 'full'));

scenario(
  'a fast boot from HD() connects no NIC',
  {knownIssue: {ref: 'fixed by edk2 a6648418c1', match: 'a NIC outside the boot order was connected'}},
  rig => nicsStayUnconnected(rig, 'hard-drive'),
);

/** The CD drives that get a boot option, with a disc in drive 0 and none in drive 1. */
async function bootableDrives(rig: Rig): Promise<string[]> {
  const vm = await rig.boot({to: 'probe', devices: [cdrom({disk: fatDisk()}), cdrom()]});
  const drive = {x86_64: /Sata\(0x(\d)/, aarch64: /Pci\(0x1F,0x(\d)\)/}[rig.arch];
  return (await vm.nvram()).bootOptions.flatMap(({devicePath}) => drive.exec(devicePath)?.[1] ?? []);
}

scenario('a CD drive with a disc gets a boot option', async rig => {
  assert.ok((await bootableDrives(rig)).includes('0'));
});

scenario(
  'a CD drive without a disc gets no boot option',
  {knownIssue: {ref: 'fixed by edk2 0e57170097', match: 'the empty drive has a boot option'}},
  async rig => assert.ok(!(await bootableDrives(rig)).includes('1'), 'the empty drive has a boot option'),
);
