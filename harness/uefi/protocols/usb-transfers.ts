// What UsbIo and Usb2Hc share: UEFI 2.10, 17.1 and 17.2.
import type {Values} from '../abi/call.ts';
import {enumeration, flags, func, inBuffer, POINTER, struct, UINT8, UINT16, UINTN} from '../efi.ts';

/** No error is the empty list. */
export const TRANSFER_RESULT = flags({
  ERR_NOTEXECUTE: 1,
  ERR_STALL: 2,
  ERR_BUFFER: 4,
  ERR_BABBLE: 8,
  ERR_NAK: 0x10,
  ERR_CRC: 0x20,
  ERR_TIMEOUT: 0x40,
  ERR_BITSTUFF: 0x80,
  ERR_SYSTEM: 0x100,
});

export const DIRECTION = enumeration({EfiUsbDataIn: 0, EfiUsbDataOut: 1, EfiUsbNoData: 2});

export const DeviceRequest = struct({
  requestType: UINT8,
  request: UINT8,
  value: UINT16,
  index: UINT16,
  length: UINT16,
});

/** In milliseconds. Zero would wait for ever; this is edk2's PcdUsbTransferTimeoutValue. */
export const usualTimeout = 3000;

export const ASYNC_CALLBACK = func({
  data: inBuffer('dataLength'),
  dataLength: UINTN,
  context: POINTER,
  transferResult: TRANSFER_RESULT,
});

const DEVICE_TO_HOST = 0x80;

/** A control transfer gives its length twice and its direction twice (USB 2.0, 9.3); once is enough. */
export function fromRequest(directionKey: string): (given: Values) => Values {
  return ({request, data, dataLength, [directionKey]: direction}) => {
    if (typeof request !== 'object' || request === null || 'address' in request) return {};
    const ownLength = dataLength ?? (data instanceof Uint8Array ? data.length : undefined);
    const {requestType, length = ownLength ?? 0} = request as Values;
    const ofData = Number(requestType) & DEVICE_TO_HOST ? 'EfiUsbDataIn' : 'EfiUsbDataOut';
    const size = ownLength ?? length;
    return {
      request: {...request, length},
      dataLength: size,
      [directionKey]: direction ?? (size === 0 ? 'EfiUsbNoData' : ofData),
      // Host controller drivers refuse a buffer where there is no data stage.
      data: data ?? (size === 0 ? null : data),
    };
  };
}
