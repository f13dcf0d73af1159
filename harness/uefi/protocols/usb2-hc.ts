// UEFI 2.10, 17.1.
import {
  BOOLEAN,
  enumeration,
  flags,
  inArray,
  inout,
  inoutBuffer,
  method,
  optional,
  out,
  POINTER,
  pointer,
  protocol,
  struct,
  UINT8,
  UINT16,
  UINTN,
} from '../efi.ts';
import {deriving} from './deriving.ts';
import {
  ASYNC_CALLBACK,
  DeviceRequest,
  DIRECTION,
  fromRequest,
  TRANSFER_RESULT,
  usualTimeout,
} from './usb-transfers.ts';

const SPEED = enumeration({FULL: 0, LOW: 1, HIGH: 2, SUPER: 3}, UINT8);
const STATE = enumeration({EfiUsbHcStateHalt: 0, EfiUsbHcStateOperational: 1, EfiUsbHcStateSuspend: 2});
const RESET = flags({GLOBAL: 1, HOST_CONTROLLER: 2, GLOBAL_WITH_DEBUG: 4, HOST_WITH_DEBUG: 8}, UINT16);
const PORT_FEATURE = enumeration({
  EfiUsbPortEnable: 1,
  EfiUsbPortSuspend: 2,
  EfiUsbPortReset: 4,
  EfiUsbPortPower: 8,
  EfiUsbPortOwner: 13,
  EfiUsbPortConnectChange: 16,
  EfiUsbPortEnableChange: 17,
  EfiUsbPortSuspendChange: 18,
  EfiUsbPortOverCurrentChange: 19,
  EfiUsbPortResetChange: 20,
});
const PortStatus = struct({
  portStatus: flags(
    {
      CONNECTION: 1,
      ENABLE: 2,
      SUSPEND: 4,
      OVERCURRENT: 8,
      RESET: 0x10,
      POWER: 0x100,
      LOW_SPEED: 0x200,
      HIGH_SPEED: 0x400,
      SUPER_SPEED: 0x800,
      OWNER: 0x2000,
    },
    UINT16,
  ),
  portChangeStatus: flags(
    {C_CONNECTION: 1, C_ENABLE: 2, C_SUSPEND: 4, C_OVERCURRENT: 8, C_RESET: 0x10},
    UINT16,
  ),
});

const translator = optional(pointer(struct({translatorHubAddress: UINT8, translatorPortNumber: UINT8})), {});
const endpoint = {
  deviceAddress: UINT8,
  endPointAddress: UINT8,
  deviceSpeed: SPEED,
  maximumPacketLength: UINTN,
};
const buffers = {dataBuffersNumber: optional(UINT8), data: inArray(POINTER, 'dataBuffersNumber')};
const buffer = {data: inoutBuffer('dataLength'), dataLength: inout(UINTN)};
const dataToggle = inout(UINT8);
const outcome = {timeOut: optional(UINTN, usualTimeout), translator, transferResult: out(TRANSFER_RESULT)};
const portFeature = method({portNumber: UINT8, portFeature: PORT_FEATURE});

export const Usb2Hc = protocol({
  name: 'Usb2Hc',
  guid: '3e745226-9818-45b6-a2ac-d7cd0e8ba2bc',
  members: {
    getCapability: method({maxSpeed: out(SPEED), portNumber: out(UINT8), is64BitCapable: out(BOOLEAN)}),
    reset: method({attributes: RESET}),
    getState: method({state: out(STATE)}),
    setState: method({state: STATE}),
    controlTransfer: deriving(
      method({
        deviceAddress: UINT8,
        deviceSpeed: SPEED,
        maximumPacketLength: UINTN,
        request: pointer(DeviceRequest),
        transferDirection: optional(DIRECTION),
        ...buffer,
        ...outcome,
      }),
      fromRequest('transferDirection'),
    ),
    bulkTransfer: method({...endpoint, ...buffers, dataLength: inout(UINTN), dataToggle, ...outcome}),
    asyncInterruptTransfer: method({
      ...endpoint,
      isNewTransfer: BOOLEAN,
      dataToggle,
      pollingInterval: optional(UINTN),
      dataLength: optional(UINTN),
      translator,
      callBackFunction: optional(ASYNC_CALLBACK),
      context: optional(POINTER),
    }),
    syncInterruptTransfer: method({...endpoint, ...buffer, dataToggle, ...outcome}),
    isochronousTransfer: method({
      ...endpoint,
      ...buffers,
      dataLength: UINTN,
      translator,
      transferResult: out(TRANSFER_RESULT),
    }),
    asyncIsochronousTransfer: method({
      ...endpoint,
      ...buffers,
      dataLength: UINTN,
      translator,
      isochronousCallBack: ASYNC_CALLBACK,
      context: optional(POINTER),
    }),
    getRootHubPortStatus: method({portNumber: UINT8, portStatus: out(PortStatus)}),
    setRootHubPortFeature: portFeature,
    clearRootHubPortFeature: portFeature,
    majorRevision: UINT16,
    minorRevision: UINT16,
  },
});
