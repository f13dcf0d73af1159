// UEFI 2.10, 13.1.
import {BOOLEAN, DEVICE_PATH, inout, method, optional, outBuffer, protocol, UINTN} from '../efi.ts';

export const loadFile = method({
  // A path with no nodes, which is what BDS passes for the device itself.
  filePath: optional(DEVICE_PATH, ''),
  bootPolicy: optional(BOOLEAN),
  bufferSize: inout(UINTN),
  buffer: outBuffer('bufferSize'),
});

export const LoadFile = protocol({
  name: 'LoadFile',
  guid: '56ec3091-954c-11d2-8e3f-00a0c969723b',
  members: {loadFile},
});
