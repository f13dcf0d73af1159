// EFI_USBFN_IO_PROTOCOL (UEFI 2.10, 17.3) over our controller.
import {once} from 'node:events';
import type {Type} from '../../uefi/abi/type.ts';
import {inout, method, out, POINTER, protocol, UINT8, UINT32, UINT64, UINTN} from '../../uefi/efi.ts';
import type {Members} from '../../uefi/instances.ts';
import {
  BUS_SPEED,
  endpoint,
  MESSAGE,
  members,
  REVISION,
  TransferResult,
  UsbFunctionIo,
} from '../../uefi/protocols/usb-function-io.ts';
import {DeviceRequest} from '../../uefi/protocols/usb-transfers.ts';
import type {Status} from '../../uefi/status.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import type {Controller, FunctionEvent} from './controller.ts';
import {describeFunction} from './device-info.ts';
import type {Settings} from './options.ts';
import {IN} from './pipes.ts';

/** The protocol as its producer sees it: two arguments have a type that is known only during the call. */
export const Produced = protocol({
  name: UsbFunctionIo.name,
  guid: UsbFunctionIo.guid,
  members: {
    ...members,
    setEndpointStallState: method({...endpoint, state: UINT64}),
    eventHandler: method({message: out(MESSAGE), payloadSize: inout(UINTN), payload: POINTER}),
  },
});

const INVALID = 'EFI_INVALID_PARAMETER';
const NOT_READY = 'EFI_NOT_READY';
const [RX, TX] = ['EfiUsbEndpointDirectionDeviceRx', 'EfiUsbEndpointDirectionDeviceTx'] as const;

// USB 2.0, 5.5.3 and 5.8.3, and USB 3.2, 9.6.
const packetSizes: Record<string, Record<string, number>> = {
  UsbEndpointControl: {UsbBusSpeedLow: 8, UsbBusSpeedFull: 64, UsbBusSpeedHigh: 64, UsbBusSpeedSuper: 512},
  UsbEndpointBulk: {UsbBusSpeedFull: 64, UsbBusSpeedHigh: 512, UsbBusSpeedSuper: 1024},
};

/** Polls that come closer than this are a loop, which rests for `restMs` so as not to take a whole core. */
const [loopMs, restMs] = [2, 5];

interface Named {
  endpointIndex: number;
  direction: string | number;
}

function addressOf({endpointIndex, direction}: Named): number | undefined {
  if (endpointIndex > 15 || typeof direction === 'number') return undefined;
  return endpointIndex | (direction === TX ? IN : 0);
}

function payloadOf({setup, speed, ended}: FunctionEvent): [Type, unknown] | undefined {
  if (setup) return [DeviceRequest as Type, setup.packet];
  if (speed) return [BUS_SPEED as Type, speed];
  if (ended === undefined) return undefined;
  const result = {
    bytesTransferred: ended.moved,
    transferStatus: ended.isAborted ? 'UsbTransferStatusAborted' : 'UsbTransferStatusComplete',
    endpointIndex: ended.address & ~IN,
    direction: ended.address & IN ? TX : RX,
    buffer: ended.buffer,
  };
  return [TransferResult as Type, result];
}

export function functionIo(
  {memory, bootServices}: Uefi,
  controller: Controller,
  settings: Settings,
): Members<typeof Produced> {
  const {maxTransferSize} = settings;
  const buffers = new Map<number, number>();
  let lastEmptyMs = Number.NEGATIVE_INFINITY;

  /** The address of an endpoint that can be used now, or why it cannot. */
  const enabled = (named: Named): number | Status => {
    const address = addressOf(named);
    if (address === undefined) return INVALID;
    if (controller.description === undefined) return NOT_READY;
    return controller.has(address) ? address : INVALID;
  };

  const rest = async (): Promise<void> => {
    const signal = AbortSignal.timeout(restMs);
    while (!controller.nextEvent && !signal.aborted)
      await once(controller, 'change', {signal}).catch(() => {});
  };

  return {
    revision: REVISION,

    detectPort({portType}) {
      if (portType === null) return INVALID;
      return controller.isPlugged ? {portType: settings.portType} : NOT_READY;
    },

    configureEnableEndpoints({deviceInfo}) {
      const description = describeFunction(deviceInfo);
      if (description === undefined) return INVALID;
      return controller.isStarted ? controller.enable(description) : NOT_READY;
    },

    getEndpointMaxPacketSize({endpointType, busSpeed, maxPacketSize}) {
      const fastest = settings.speed === 'full' ? 'UsbBusSpeedFull' : 'UsbBusSpeedHigh';
      const size = packetSizes[endpointType]?.[busSpeed === 'UsbBusSpeedUnknown' ? fastest : busSpeed];
      return size === undefined || maxPacketSize === null ? INVALID : {maxPacketSize: size};
    },

    getDeviceInfo({id, bufferSize, buffer}) {
      const texts: Record<string, string> = {
        EfiUsbDeviceInfoSerialNumber: settings.serialNumber,
        EfiUsbDeviceInfoManufacturerName: settings.manufacturer,
        EfiUsbDeviceInfoProductName: settings.product,
      };
      if (!(id in texts) || bufferSize === null || (bufferSize > 0 && buffer === null)) return INVALID;
      return {buffer: Buffer.from(`${texts[id]}\0`, 'utf16le')};
    },

    getVendorIdProductId: ({vid, pid}) =>
      vid === null || pid === null ? INVALID : {vid: settings.vendorId, pid: settings.productId},

    abortTransfer(named) {
      const address = enabled(named);
      return typeof address === 'string' ? address : controller.abort(address);
    },

    getEndpointStallState({state, ...named}) {
      const address = state === null ? INVALID : enabled(named);
      return typeof address === 'string' ? address : {state: controller.isStalled(address)};
    },

    async setEndpointStallState({state, ...named}) {
      const address = enabled(named);
      if (typeof address === 'string') return address;
      // The specification passes a BOOLEAN, and edk2's header a pointer to one.
      const isPointer = settings.stallState === 'either' && state > 0xff;
      const value = isPointer ? await memory.read(state, UINT8) : Number(BigInt(state) & 0xffn);
      return controller.setStalled(address, value !== 0);
    },

    async eventHandler({message, payloadSize, payload}) {
      if (message === null || payloadSize === null || (payloadSize > 0 && payload === 0)) return INVALID;
      if (!controller.isStarted) return NOT_READY;
      if (!controller.nextEvent && performance.now() - lastEmptyMs < loopMs) await rest();
      const event = controller.nextEvent;
      const [type, value] = (event && payloadOf(event)) ?? [];
      if (type && type.size > payloadSize) return {status: 'EFI_BUFFER_TOO_SMALL', payloadSize: type.size};
      controller.takeEvent();
      if (event === undefined) lastEmptyMs = performance.now();
      const {ended} = event ?? {};
      // Only in a callback is the guest sure to listen, so this is when received data lands.
      if (ended && !(ended.address & IN) && ended.moved > 0)
        await memory.write(ended.buffer, ended.data.subarray(0, ended.moved));
      if (type) await memory.write(payload, type, value);
      return {message: event?.message ?? 'EfiUsbMsgNone', payloadSize: type?.size ?? 0};
    },

    async transfer({bufferSize: size, buffer, ...named}) {
      if (size === null || size > maxTransferSize || (size > 0 && buffer === 0)) return INVALID;
      const address = enabled(named);
      if (typeof address === 'string') return address;
      if (controller.isPosted(address)) return NOT_READY;
      const data = address & IN && size > 0 ? await memory.read(buffer, size) : Buffer.allocUnsafe(size);
      controller.post({address, buffer, size, data, moved: 0});
      return {bufferSize: 0};
    },

    getMaxTransferSize: input => (input.maxTransferSize === null ? INVALID : {maxTransferSize}),

    async allocateTransferBuffer({size, buffer: wanted}) {
      if (size === 0 || wanted === null) return INVALID;
      const {status, buffer} = await bootServices.allocatePool({size});
      if (status !== 'EFI_SUCCESS') return 'EFI_OUT_OF_RESOURCES';
      buffers.set(buffer, size);
      return {buffer};
    },

    async freeTransferBuffer({buffer}) {
      const size = buffers.get(buffer);
      if (size === undefined || !controller.release(buffer, size)) return INVALID;
      buffers.delete(buffer);
      return (await bootServices.freePool({buffer})).status;
    },

    startController() {
      controller.isStarted = true;
    },

    stopController: () => controller.stop(),

    setEndpointPolicy({policyType, buffer, ...named}) {
      const address = addressOf(named);
      if (address === undefined || named.endpointIndex === 0 || !isPolicy(policyType)) return INVALID;
      if (policyType !== 'EfiUsbPolicyZeroLengthTermination' || controller.isStarted)
        return 'EFI_UNSUPPORTED';
      if (buffer?.length !== 1) return INVALID;
      controller.zeroLength[buffer[0] ? 'add' : 'delete'](address);
      return 'EFI_SUCCESS';
    },

    getEndpointPolicy({policyType, bufferSize, buffer, ...named}) {
      const address = addressOf(named);
      if (address === undefined || named.endpointIndex === 0 || !isPolicy(policyType)) return INVALID;
      if (bufferSize === null || (bufferSize > 0 && buffer === null)) return INVALID;
      if (policyType === 'EfiUsbPolicyMaxTransactionSize') {
        const size = Buffer.alloc(UINT32.size);
        size.writeUInt32LE(maxTransferSize);
        return {buffer: size};
      }
      const isOn =
        policyType === 'EfiUsbPolicyZeroLengthTerminationSupport' || controller.zeroLength.has(address);
      return {buffer: Buffer.of(Number(isOn))};
    },
  };
}

function isPolicy(policyType: string | number): boolean {
  return typeof policyType === 'string' && policyType !== 'EfiUsbPolicyUndefined';
}
