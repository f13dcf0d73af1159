import assert from 'node:assert/strict';
import {
  cdrom,
  e1000,
  efi,
  fatDisk,
  nvme,
  scenario,
  usbHub,
  usbKeyboard,
  usbStorage,
  vga,
  virtioBlk,
  virtioNet,
  virtioScsi,
} from 'efirig';
import {pxeModules} from '../network/modules.ts';

// The interface of these two is the path itself, so there are no members to declare.
const pathProtocols = [
  efi.protocol({name: 'DevicePath', guid: '09576e91-6d3f-11d2-8e39-00a0c969723b', members: {}}),
  efi.protocol({name: 'LoadedImageDevicePath', guid: 'bc62157e-3e33-4fec-9920-2d3b36d750df', members: {}}),
];

scenario(
  "every handle's device path has the same text in the firmware and in efirig",
  {tags: ['uefi'], needs: pxeModules},
  async rig => {
    const devices = [
      usbHub({devices: [usbKeyboard(), usbStorage({disk: fatDisk()})]}),
      ...[virtioBlk, virtioScsi, nvme].map(storage => storage({disk: fatDisk()})),
      cdrom(),
      virtioNet(),
      ...(rig.arch === 'x86_64' ? [e1000()] : []),
      vga(),
    ];
    const {uefi} = await rig.boot({to: 'probe', devices});
    const toText = await uefi.find('DevicePathToText');
    const fromText = await uefi.find('DevicePathFromText');
    const slot = await uefi.memory.allocate(efi.POINTER);
    const seen: string[] = [];

    for (const protocol of pathProtocols) {
      for (const {address} of await uefi.all(protocol)) {
        // An image that was loaded from memory may have no path.
        if (address === 0) continue;
        await slot.write(address);
        const ours = (await uefi.memory.read(slot.address, efi.DEVICE_PATH)) ?? '';
        assert.equal((await toText.convertDevicePathToText({devicePath: {address}})).result, ours);

        // A path that is given as text reaches the firmware as efirig's bytes.
        const {result: theirBytes} = await fromText.convertTextToDevicePath({textDevicePath: ours});
        const copy = await uefi.memory.allocate(efi.DEVICE_PATH_BYTES, ours);
        assert.deepEqual(await copy.read(), theirBytes, `the bytes of ${ours}`);
        seen.push(ours);
      }
    }

    const ofBoard = rig.arch === 'x86_64' ? ['Sata'] : [];
    for (const name of [
      'USB',
      'HD',
      'Scsi',
      'NVMe',
      'MAC',
      'IPv4',
      'Uart',
      'AcpiAdr',
      'FvFile',
      ...ofBoard,
    ]) {
      assert.ok(
        seen.some(text => text.includes(`/${name}(`)),
        `no handle has a ${name}() node`,
      );
    }
  },
);
