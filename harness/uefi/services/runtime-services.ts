// EFI_RUNTIME_SERVICES: UEFI 2.10, 4.5 and chapter 8.
import {table} from '../abi/functions.ts';
import {
  BOOLEAN,
  enumeration,
  flags,
  func,
  GUID,
  INT16,
  inBuffer,
  inout,
  inoutBuffer,
  optional,
  out,
  outBuffer,
  POINTER,
  pointer,
  STATUS,
  STRING16,
  struct,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
  UINTN,
} from '../efi.ts';
import {TableHeader} from './system-table.ts';

export const EFI_GLOBAL_VARIABLE = '8be4df61-93ca-11d2-aa0d-00e098032b8c';

export const Time = struct({
  year: UINT16,
  month: UINT8,
  day: UINT8,
  hour: UINT8,
  minute: UINT8,
  second: UINT8,
  pad1: UINT8,
  nanosecond: UINT32,
  timeZone: INT16,
  daylight: UINT8,
  pad2: UINT8,
});

const ATTRIBUTES = flags({
  NON_VOLATILE: 1,
  BOOTSERVICE_ACCESS: 2,
  RUNTIME_ACCESS: 4,
  HARDWARE_ERROR_RECORD: 8,
  AUTHENTICATED_WRITE_ACCESS: 0x10,
  TIME_BASED_AUTHENTICATED_WRITE_ACCESS: 0x20,
  APPEND_WRITE: 0x40,
});
const RESET_TYPE = enumeration({
  EfiResetCold: 0,
  EfiResetWarm: 1,
  EfiResetShutdown: 2,
  EfiResetPlatformSpecific: 3,
});

const variable = {variableName: STRING16, vendorGuid: optional(pointer(GUID), EFI_GLOBAL_VARIABLE)};
const usualAttributes = optional(ATTRIBUTES, ['NON_VOLATILE', 'BOOTSERVICE_ACCESS', 'RUNTIME_ACCESS']);

export const RuntimeServices = table('runtimeServices', {
  hdr: TableHeader,
  getTime: func({
    time: out(Time),
    capabilities: out(struct({resolution: UINT32, accuracy: UINT32, setsToZero: BOOLEAN})),
  }),
  setTime: func({time: pointer(Time)}),
  getWakeupTime: func({enabled: out(BOOLEAN), pending: out(BOOLEAN), time: out(Time)}),
  setWakeupTime: func({enable: BOOLEAN, time: optional(pointer(Time))}),
  setVirtualAddressMap: func({
    memoryMapSize: optional(UINTN),
    descriptorSize: UINTN,
    descriptorVersion: UINT32,
    virtualMap: inBuffer('memoryMapSize'),
  }),
  convertPointer: func({debugDisposition: optional(UINTN), address: inout(POINTER)}),
  getVariable: func({
    ...variable,
    attributes: out(ATTRIBUTES),
    dataSize: inout(UINTN),
    data: outBuffer('dataSize'),
  }),
  getNextVariableName: func({
    variableNameSize: inout(UINTN),
    variableName: inoutBuffer('variableNameSize'),
    vendorGuid: inout(GUID),
  }),
  setVariable: func({
    ...variable,
    attributes: usualAttributes,
    dataSize: optional(UINTN),
    data: inBuffer('dataSize'),
  }),
  getNextHighMonotonicCount: func({highCount: out(UINT32)}),
  resetSystem: func(
    {
      resetType: optional(RESET_TYPE),
      resetStatus: optional(STATUS),
      dataSize: optional(UINTN),
      resetData: inBuffer('dataSize'),
    },
    'never',
  ),
  updateCapsule: func({
    capsuleHeaderArray: POINTER,
    capsuleCount: UINTN,
    scatterGatherList: optional(UINT64),
  }),
  queryCapsuleCapabilities: func({
    capsuleHeaderArray: POINTER,
    capsuleCount: UINTN,
    maximumCapsuleSize: out(UINT64),
    resetType: out(RESET_TYPE),
  }),
  queryVariableInfo: func({
    attributes: usualAttributes,
    maximumVariableStorageSize: out(UINT64),
    remainingVariableStorageSize: out(UINT64),
    maximumVariableSize: out(UINT64),
  }),
});
