// UEFI 2.10, 17.3.
import {pointerSize} from '../abi/block.ts';
import {type Pointer, pointerWith} from '../abi/pointers.ts';
import {type InOf, load, type OutOf, type Type} from '../abi/type.ts';
import {
  array,
  BOOLEAN,
  enumeration,
  inBuffer,
  inout,
  method,
  optional,
  out,
  outBuffer,
  POINTER,
  pointer,
  protocol,
  struct,
  UINT8,
  UINT16,
  UINT32,
  UINTN,
} from '../efi.ts';
import {ConfigDescriptor, DeviceDescriptor, EndpointDescriptor, InterfaceDescriptor} from './usb-io.ts';
import {DeviceRequest} from './usb-transfers.ts';

export const REVISION = 0x0001_0001;

export const portTypes = [
  'EfiUsbUnknownPort',
  'EfiUsbStandardDownstreamPort',
  'EfiUsbChargingDownstreamPort',
  'EfiUsbDedicatedChargingPort',
  'EfiUsbInvalidDedicatedChargingPort',
] as const;

const counted = <const Name extends string>(names: readonly Name[]): Type<Name | number> =>
  enumeration(Object.fromEntries(names.map((name, value) => [name, value])) as Record<Name, number>);

// Each direction has two names. Reading gives the first.
const DIRECTION = enumeration({
  EfiUsbEndpointDirectionDeviceRx: 0,
  EfiUsbEndpointDirectionDeviceTx: 1,
  EfiUsbEndpointDirectionHostOut: 0,
  EfiUsbEndpointDirectionHostIn: 1,
});
export const MESSAGE = counted([
  'EfiUsbMsgNone',
  'EfiUsbMsgSetupPacket',
  'EfiUsbMsgEndpointStatusChangedRx',
  'EfiUsbMsgEndpointStatusChangedTx',
  'EfiUsbMsgBusEventDetach',
  'EfiUsbMsgBusEventAttach',
  'EfiUsbMsgBusEventReset',
  'EfiUsbMsgBusEventSuspend',
  'EfiUsbMsgBusEventResume',
  'EfiUsbMsgBusEventSpeed',
]);
export const BUS_SPEED = counted([
  'UsbBusSpeedUnknown',
  'UsbBusSpeedLow',
  'UsbBusSpeedFull',
  'UsbBusSpeedHigh',
  'UsbBusSpeedSuper',
]);
const POLICY_TYPE = counted([
  'EfiUsbPolicyUndefined',
  'EfiUsbPolicyMaxTransactionSize',
  'EfiUsbPolicyZeroLengthTerminationSupport',
  'EfiUsbPolicyZeroLengthTermination',
]);

export const endpoint = {endpointIndex: UINT8, direction: DIRECTION};

export const TransferResult = struct({
  bytesTransferred: UINTN,
  transferStatus: counted([
    'UsbTransferStatusUnknown',
    'UsbTransferStatusComplete',
    'UsbTransferStatusAborted',
    'UsbTransferStatusActive',
    'UsbTransferStatusNone',
  ]),
  ...endpoint,
  buffer: POINTER,
});

/** Of the union, the member that the message has. */
interface Payload {
  udr?: OutOf<typeof DeviceRequest>;
  utr?: OutOf<typeof TransferResult>;
  ubs?: OutOf<typeof BUS_SPEED>;
}

const payload = outBuffer('payloadSize', async (bytes, guest, {message}): Promise<Payload> => {
  const whole = Buffer.concat([bytes], TransferResult.size);
  if (bytes.length === 0) return {};
  if (message === 'EfiUsbMsgSetupPacket') return {udr: await DeviceRequest.read(whole, 0, guest)};
  if (message === 'EfiUsbMsgBusEventSpeed') return {ubs: await BUS_SPEED.read(whole, 0, guest)};
  return /StatusChanged/.test(String(message)) ? {utr: await TransferResult.read(whole, 0, guest)} : {};
});

/** The three INFO structures: a descriptor, and a table of as many pointers as that descriptor says. */
function info<HeadOut, HeadIn, Out, In>(
  head: Type<HeadOut, HeadIn>,
  count: keyof HeadOut,
  entry: Pointer<Out, In>,
): Pointer<
  {descriptor: HeadOut | null; table: (Out | null)[] | null},
  {descriptor: HeadIn; table: readonly InOf<Pointer<Out, In>>[]}
> {
  return pointerWith(
    async (guest, address) => {
      const descriptor = await load(guest, pointer(head), address);
      const length = Number(descriptor?.[count] ?? 0);
      const table =
        length === 0 ? [] : await load(guest, pointer(array(entry, length)), address + pointerSize);
      return {descriptor, table};
    },
    (block, at, value) => {
      const table = pointer(array(entry, value.table?.length ?? 0));
      pointer(struct({descriptor: pointer(head), table})).write(block, at, value as never);
    },
  );
}

const INTERFACE_INFO = info(InterfaceDescriptor, 'numEndpoints', pointer(EndpointDescriptor));
const CONFIG_INFO = info(ConfigDescriptor, 'numInterfaces', INTERFACE_INFO);
export const DEVICE_INFO = info(DeviceDescriptor, 'numConfigurations', CONFIG_INFO);

export const members = {
  revision: UINT32,
  detectPort: method({portType: out(counted(portTypes))}),
  configureEnableEndpoints: method({deviceInfo: DEVICE_INFO}),
  getEndpointMaxPacketSize: method({
    endpointType: enumeration({UsbEndpointControl: 0, UsbEndpointBulk: 2}),
    busSpeed: optional(BUS_SPEED),
    maxPacketSize: out(UINT16),
  }),
  getDeviceInfo: method({
    id: counted([
      'EfiUsbDeviceInfoUnknown',
      'EfiUsbDeviceInfoSerialNumber',
      'EfiUsbDeviceInfoManufacturerName',
      'EfiUsbDeviceInfoProductName',
    ]),
    bufferSize: inout(UINTN),
    buffer: outBuffer('bufferSize', bytes => bytes.toString('utf16le').replace(/\0.*/s, '')),
  }),
  getVendorIdProductId: method({vid: out(UINT16), pid: out(UINT16)}),
  abortTransfer: method(endpoint),
  getEndpointStallState: method({...endpoint, state: out(BOOLEAN)}),
  // edk2's header has a pointer here, unlike the specification.
  setEndpointStallState: method({...endpoint, state: BOOLEAN}),
  eventHandler: method({message: out(MESSAGE), payloadSize: inout(UINTN, TransferResult.size), payload}),
  // The controller keeps the buffer after the call.
  transfer: method({...endpoint, bufferSize: inout(UINTN), buffer: optional(POINTER)}),
  getMaxTransferSize: method({maxTransferSize: out(UINTN)}),
  allocateTransferBuffer: method({size: UINTN, buffer: out(POINTER)}),
  freeTransferBuffer: method({buffer: POINTER}),
  startController: method({}),
  stopController: method({}),
  setEndpointPolicy: method({
    ...endpoint,
    policyType: POLICY_TYPE,
    bufferSize: optional(UINTN),
    buffer: inBuffer('bufferSize'),
  }),
  getEndpointPolicy: method({
    ...endpoint,
    policyType: POLICY_TYPE,
    bufferSize: inout(UINTN),
    buffer: outBuffer('bufferSize'),
  }),
};

export const UsbFunctionIo = protocol({
  name: 'UsbFunctionIo',
  guid: '32d2963a-fe5d-4f30-b633-6e5dc55803cc',
  members,
});
