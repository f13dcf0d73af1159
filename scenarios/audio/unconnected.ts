import assert from 'node:assert/strict';
import {intelHda, scenario, usbAudio} from 'efirig';

// OVMF has no audio driver. With one of your own, given by --driver, this shows which policy connects it.
scenario(
  'the firmware leaves sound devices unconnected and silent',
  {to: 'probe', policy: ['connect-all', 'fast-boot'], tags: ['audio']},
  async rig => {
    const devices = [intelHda(), intelHda({model: 'ich9'}), usbAudio()];
    const {uefi, sound} = await rig.boot({devices});
    const audio = [];
    for (const pci of await uefi.all('PciIo')) {
      const {buffer: classCode} = await pci.pciRead({width: 'EfiPciIoWidthUint16', offset: 0x0a});
      if (classCode.readUInt16LE() === 0x0403) audio.push(pci.handle);
    }
    assert.equal(audio.length, 2);
    audio.push(...(await uefi.all('UsbIo')).map(({handle}) => handle));
    assert.equal(audio.length, 4, 'the USB device has a control and a streaming interface');

    for (const {handle, devicePath, drivers, children} of await uefi.handles()) {
      if (!audio.includes(handle)) continue;
      assert.deepEqual({devicePath, drivers, children}, {devicePath, drivers: [], children: []});
    }
    for (const device of devices) assert.equal((await sound.recording({device})).lengthMs, 0);
  },
);
