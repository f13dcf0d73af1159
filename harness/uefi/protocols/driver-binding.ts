// UEFI 2.10, 11.1.
import {DEVICE_PATH, HANDLE, inArray, method, optional, protocol, UINT32, UINTN} from '../efi.ts';

const controller = {controllerHandle: HANDLE, remainingDevicePath: optional(DEVICE_PATH)};

export const DriverBinding = protocol({
  name: 'DriverBinding',
  guid: '18a031ab-b443-4d1a-a5c0-0c09261e9f71',
  members: {
    supported: method(controller),
    start: method(controller),
    stop: method({
      controllerHandle: HANDLE,
      numberOfChildren: optional(UINTN),
      childHandleBuffer: inArray(HANDLE, 'numberOfChildren'),
    }),
    version: UINT32,
    imageHandle: HANDLE,
    driverBindingHandle: HANDLE,
  },
});
