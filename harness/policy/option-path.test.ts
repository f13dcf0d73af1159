// The paths in declared options, against those that the firmware gives the same devices.
import {join} from 'node:path';
import test from 'ava';
import {writeFatImage} from '../../images/disk-image.ts';
import * as rig from '../index.ts';
import {booted, folder} from '../vm/testing/machines.ts';

/** Each disk holds a file with a name of its own, so a path that leads to another disk fails too. */
function disks() {
  const options = [];
  const add = (create, diskOptions = {}) => {
    const file = `${options.length}.efi`;
    const device = create({disk: rig.fatDisk({files: {[file]: 'x'}, ...diskOptions})});
    options.push({device, file});
    return device;
  };
  return {options, add};
}

async function check(t, options, machine) {
  const boot = options.map(option => ({...option, inOrder: false}));
  const vm = await booted(t, {to: 'probe', policy: 'connect-all', nvram: {boot}, ...machine});
  const declared = (await vm.nvram()).options('Boot').filter(({number}) => number >> 12 === 1);
  const known = (await vm.uefi.handles()).map(({devicePath}) => devicePath);
  t.is(declared.length, options.length);
  for (const {devicePath} of declared) {
    const [device, file] = devicePath.split('/\\');
    // OVMF has no driver for a USB NIC, so its path ends at the interface.
    const path = device.replace(/(USB\([^)]*\))\/MAC\(5254.*/, '$1');
    t.true(
      known.includes(path),
      `${path} is not among\n${known.filter(each => each.startsWith('Pci')).join('\n')}`,
    );
    if (file === undefined || !known.includes(path)) continue;
    const volume = (await vm.uefi.all('SimpleFileSystem')).find(each => each.devicePath === path);
    const {root} = await volume.openVolume();
    t.is((await root.open({fileName: file})).status, 'EFI_SUCCESS', devicePath);
  }
  return declared;
}

for (const usbController of ['xhci', 'ehci', 'uhci']) {
  test.serial(`USB devices on ${usbController}`, async t => {
    const {options, add} = disks();
    const nic = rig.usbEcm({mac: '52:54:00:aa:bb:cc'});
    const devices = [
      add(rig.usbStorage),
      add(rig.usbMassStorage, {partition: 'mbr'}),
      nic,
      add(({disk}) => rig.usbMassStorage({disk, speed: 'full'}), {partition: 'none'}),
      rig.usbHub({devices: [rig.usbNet(), rig.usbHub({devices: [add(rig.usbStorage)]})]}),
      add(({disk}) => rig.usbMassStorage({disks: [null, disk]})),
    ];
    const nics = [{device: devices[4].definition.children[0]}, {device: nic}];
    const declared = await check(t, [...options, ...nics], {usbController, devices});
    t.regex(declared.at(-1).devicePath, /USB\(.*\/MAC\(525400AABBCC,0x0\)\/IPv4/);
  });
}

test.serial('PCI and SATA devices', async t => {
  const {options, add} = disks();
  const image = join(folder(t), 'own.img');
  await writeFatImage({files: {'own.efi': 'x'}}, image, '.');
  const [own, virtio] = [rig.virtioBlk({disk: rig.diskImage(image)}), rig.virtioNet()];
  add(rig.virtioBlk, {sectorSize: 4096});
  add(rig.virtioScsi, {partition: 'mbr'});
  add(rig.nvme);
  const whole = [rig.cdrom(), rig.cdrom({disk: rig.fatDisk()}), rig.e1000(), virtio];
  options.push({device: own, file: 'own.efi'}, ...whole.map(device => ({device})));
  await check(t, [...options, {device: virtio, uri: ''}], {devices: options.map(({device}) => device)});
});
