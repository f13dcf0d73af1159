// Prepares a USB network adapter for the oracle's twin, which needs a NIC with no driver above its Simple Network
// Protocol, and transfers that do not time out on a busy host.
import {InputError} from '../base/errors.ts';
import type {Receiver} from '../oracle/twin/wire.ts';
import type {Uefi} from '../uefi/uefi.ts';
import type {Adapter} from '../usb/network/adapter.ts';

const endpointIn = 0x80;
const patientMs = 10_000;

/** `path` is the adapter's. Connects no driver above its Simple Network Protocol. */
export async function connectAdapter(uefi: Uefi, path: string): Promise<void> {
  const {bootServices} = uefi;
  // SnpDxe binds to a child of the adapter. MnpDxe would follow it there unasked, and leave its settings behind.
  const restorers: (() => Promise<void>)[] = [];
  for (const names of await uefi.all('ComponentName2')) {
    if (!(await names.getDriverName()).driverName?.startsWith('MNP ')) continue;
    const binding = await uefi.on(names.handle, 'DriverBinding');
    if (binding)
      restorers.push(await uefi.intercept('DriverBinding', binding, 'supported', () => 'EFI_UNSUPPORTED'));
  }
  for (const {handle, devicePath} of await uefi.all('PciIo'))
    if (path.startsWith(`${devicePath}/`)) await bootServices.connectController({controllerHandle: handle});
  for (const {handle} of await uefi.all('UsbIo'))
    await bootServices.connectController({controllerHandle: handle, recursive: true});
  for (const restore of restorers) await restore();
}

/**
 * edk2's drivers give a bulk transfer as little as 1 ms, which real hardware meets and a busy host does not. So a
 * transfer that the adapter is sure to answer gets longer: any write, and a read while a frame waits.
 */
export async function adapterReceiver(uefi: Uefi, adapter: Adapter, driver: Receiver): Promise<Receiver> {
  let taken = adapter.statistics.received;
  for (const usbIo of await uefi.all('UsbIo')) {
    await uefi.intercept('UsbIo', usbIo, 'usbBulkTransfer', async (input, original) => {
      const isRead = (input.deviceEndpoint & endpointIn) !== 0;
      const isSure = !isRead || adapter.statistics.received > taken;
      const result = await original({...input, ...(isSure && {timeout: patientMs})});
      if (isRead && result.status === 'EFI_SUCCESS' && result.dataLength > 0) taken++;
      return result;
    });
  }
  return {
    ...driver,
    // The news goes by an interrupt transfer, which the firmware collects from a timer.
    checkCable() {
      throw new InputError(
        `The twin cannot pull the cable of a USB adapter, whose driver hears nothing while the clock is frozen. Use boot() and the adapter's setLink().`,
      );
    },
  };
}
