// Tells a firmware that has no driver for a USB network adapter from one whose driver does not take it.
import assert from 'node:assert/strict';
import type {Rig, Uefi} from 'efirig';
import type {Kind} from './adapters.ts';

const edk2Drivers = {rndis: 'UsbRndis', ecm: 'UsbCdcEcm', ncm: 'UsbCdcNcm'} as const;

/** Skips unless edk2's drivers for this kind are in the firmware or given. */
export const needEdk2Drivers = (rig: Rig, kind: Kind): Promise<void> =>
  rig.need(['NetworkCommon', edk2Drivers[kind], 'SnpDxe']);

/** Any driver will do. If none has taken the adapter, that is a skip without edk2's, and a failure with them. */
export async function expectDriver(rig: Rig, uefi: Uefi, kind: Kind): Promise<void> {
  const interfaces = await uefi.all('UsbIo');
  assert.equal(interfaces.length, 2, 'the firmware enumerates both interfaces');
  const handles = await uefi.handles();
  if (
    handles.some(
      ({protocols, devicePath}) => protocols.includes('SimpleNetwork') && devicePath.includes('/USB('),
    )
  )
    return;
  await needEdk2Drivers(rig, kind);
  assert.fail(`${edk2Drivers[kind]} is there, but the adapter has no Simple Network Protocol`);
}
