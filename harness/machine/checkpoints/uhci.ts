// A checkpoint brings its empty ports with it. The other controllers' drivers start with a reset, which
// shows what is plugged in now; UhciDxe does not. So every boot gets one, from a checkpoint or not.
import {allInstances} from '../../uefi/instances.ts';
import type {ProbeGuest} from '../../uefi/probe-guest.ts';

// UHCI 1.1, 2.1.1 and 2.2.
const [classCodeAt, uhciClass, registersBar, USBCMD, HCRESET] = [0x09, '00030c', 4, 0, 2];

export async function resetUhciControllers(guest: ProbeGuest): Promise<void> {
  for (const pci of await allInstances(guest, 'PciIo')) {
    const {buffer} = await pci.pciRead({width: 'EfiPciIoWidthUint8', offset: classCodeAt, count: 3});
    if (buffer.toString('hex') !== uhciClass) continue;
    await pci.attributes({operation: 'EfiPciIoAttributeOperationEnable', attributes: 'IO'});
    await pci.ioWrite({
      width: 'EfiPciIoWidthUint16',
      barIndex: registersBar,
      offset: USBCMD,
      buffer: Buffer.of(HCRESET, 0),
    });
    await pci.attributes({operation: 'EfiPciIoAttributeOperationDisable', attributes: 'IO'});
  }
}
