// What protocols are declared with; `efi` in the public API.
export {array, bytes, struct} from './abi/aggregates.ts';
export {func, interfaceOf, method, protocol} from './abi/functions.ts';
export {
  allocated,
  inArray,
  inBuffer,
  inout,
  inoutBuffer,
  optional,
  out,
  outBuffer,
} from './abi/parameters.ts';
export {DEVICE_PATH, DEVICE_PATH_BYTES, owned, pointer, STRING8, STRING16} from './abi/pointers.ts';
export {
  BOOLEAN,
  CHAR16,
  EVENT,
  enumeration,
  flags,
  GUID,
  HANDLE,
  INT8,
  INT16,
  INT32,
  INT64,
  INTN,
  POINTER,
  STATUS,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
  UINTN,
} from './abi/scalars.ts';
