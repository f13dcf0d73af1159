// UEFI 2.10, 4.2 and 4.3.
import {HANDLE, POINTER, struct, UINT32, UINT64, UINTN} from '../efi.ts';

export const TableHeader = struct({
  signature: UINT64,
  revision: UINT32,
  headerSize: UINT32,
  crc32: UINT32,
  reserved: UINT32,
});

export const SystemTable = struct({
  hdr: TableHeader,
  firmwareVendor: POINTER,
  firmwareRevision: UINT32,
  consoleInHandle: HANDLE,
  conIn: POINTER,
  consoleOutHandle: HANDLE,
  conOut: POINTER,
  standardErrorHandle: HANDLE,
  stdErr: POINTER,
  runtimeServices: POINTER,
  bootServices: POINTER,
  numberOfTableEntries: UINTN,
  configurationTable: POINTER,
});
