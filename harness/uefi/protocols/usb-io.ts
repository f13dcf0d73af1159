// UEFI 2.10, 17.2.4. The specification's `Status` parameter is `transferResult`, as in Usb2Hc.
import {bind} from '../abi/functions.ts';
import type {Origin} from '../abi/parameters.ts';
import {load} from '../abi/type.ts';
import {
  BOOLEAN,
  inout,
  inoutBuffer,
  method,
  optional,
  out,
  owned,
  POINTER,
  pointer,
  protocol,
  STRING16,
  struct,
  UINT8,
  UINT16,
  UINT32,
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

// USB 2.0, 9.6.
const head = {length: UINT8, descriptorType: UINT8};
const packed = {packed: true};
export const DeviceDescriptor = struct(
  {
    ...head,
    bcdUsb: UINT16,
    deviceClass: UINT8,
    deviceSubClass: UINT8,
    deviceProtocol: UINT8,
    maxPacketSize0: UINT8,
    idVendor: UINT16,
    idProduct: UINT16,
    bcdDevice: UINT16,
    strManufacturer: UINT8,
    strProduct: UINT8,
    strSerialNumber: UINT8,
    numConfigurations: UINT8,
  },
  packed,
);
export const ConfigDescriptor = struct(
  {
    ...head,
    totalLength: UINT16,
    numInterfaces: UINT8,
    configurationValue: UINT8,
    configuration: UINT8,
    attributes: UINT8,
    maxPower: UINT8,
  },
  packed,
);
export const InterfaceDescriptor = struct(
  {
    ...head,
    interfaceNumber: UINT8,
    alternateSetting: UINT8,
    numEndpoints: UINT8,
    interfaceClass: UINT8,
    interfaceSubClass: UINT8,
    interfaceProtocol: UINT8,
    interface: UINT8,
  },
  packed,
);
export const EndpointDescriptor = struct(
  {...head, endpointAddress: UINT8, attributes: UINT8, maxPacketSize: UINT16, interval: UINT8},
  packed,
);

const transfer = {deviceEndpoint: UINT8, data: inoutBuffer('dataLength')};
const transferResult = out(TRANSFER_RESULT);
const syncTransfer = method({
  ...transfer,
  dataLength: inout(UINTN),
  timeout: optional(UINTN, usualTimeout),
  transferResult,
});

async function firstLanguage({guest, self}: Origin): Promise<number> {
  const {langIdTable, tableSize} = await bind(guest, UsbIo, () => self).usbGetSupportedLanguages();
  return tableSize === 0 ? 0 : load(guest, UINT16, langIdTable);
}

export const UsbIo = protocol({
  name: 'UsbIo',
  guid: '2b2f68d6-0cd2-44cf-8e8b-bba20b1b5b75',
  members: {
    usbControlTransfer: deriving(
      method({
        request: pointer(DeviceRequest),
        direction: optional(DIRECTION),
        timeout: optional(UINT32, usualTimeout),
        data: inoutBuffer('dataLength'),
        dataLength: optional(UINTN),
        transferResult,
      }),
      fromRequest('direction'),
    ),
    usbBulkTransfer: syncTransfer,
    usbAsyncInterruptTransfer: method({
      deviceEndpoint: UINT8,
      isNewTransfer: BOOLEAN,
      pollingInterval: optional(UINTN),
      dataLength: optional(UINTN),
      interruptCallBack: optional(ASYNC_CALLBACK),
      context: optional(POINTER),
    }),
    usbSyncInterruptTransfer: syncTransfer,
    usbIsochronousTransfer: method({...transfer, dataLength: optional(UINTN), transferResult}),
    usbAsyncIsochronousTransfer: method({
      deviceEndpoint: UINT8,
      // The firmware keeps it after the call.
      data: POINTER,
      dataLength: UINTN,
      isochronousCallBack: ASYNC_CALLBACK,
      context: optional(POINTER),
    }),
    usbGetDeviceDescriptor: method({deviceDescriptor: out(DeviceDescriptor)}),
    usbGetConfigDescriptor: method({configurationDescriptor: out(ConfigDescriptor)}),
    usbGetInterfaceDescriptor: method({interfaceDescriptor: out(InterfaceDescriptor)}),
    usbGetEndpointDescriptor: method({endpointIndex: UINT8, endpointDescriptor: out(EndpointDescriptor)}),
    usbGetStringDescriptor: method({
      langId: optional(UINT16, firstLanguage),
      stringId: UINT8,
      string: out(owned(STRING16)),
    }),
    usbGetSupportedLanguages: method({langIdTable: out(POINTER), tableSize: out(UINT16)}),
    usbPortReset: method({}),
  },
});
