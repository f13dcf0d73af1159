// UEFI 2.10, 28.5. `data` is bytes; encodeData() and decodeData() convert the value that goes with each data type.
import {Block} from '../abi/block.ts';
import type {Guest} from '../abi/guest.ts';
import {type Type, wrongValue} from '../abi/type.ts';
import {
  array,
  bytes,
  EVENT,
  enumeration,
  inBuffer,
  inout,
  method,
  optional,
  outBuffer,
  POINTER,
  protocol,
  struct,
  UINT8,
  UINT32,
  UINTN,
} from '../efi.ts';
import {IPV4_ADDRESS, Route} from './ip4.ts';
import {MAC_ADDRESS} from './network-addresses.ts';

export const dataTypes = {
  Ip4Config2DataTypeInterfaceInfo: 0,
  Ip4Config2DataTypePolicy: 1,
  Ip4Config2DataTypeManualAddress: 2,
  Ip4Config2DataTypeGateway: 3,
  Ip4Config2DataTypeDnsServer: 4,
};
const DATA_TYPE = enumeration(dataTypes);
const POLICY = enumeration({Ip4Config2PolicyStatic: 0, Ip4Config2PolicyDhcp: 1});
const ManualAddress = struct({address: IPV4_ADDRESS, subnetMask: IPV4_ADDRESS});
const InterfaceInfo = struct({
  name: bytes(64),
  ifType: UINT8,
  hwAddressSize: UINT32,
  hwAddress: MAC_ADDRESS,
  stationAddress: IPV4_ADDRESS,
  subnetMask: IPV4_ADDRESS,
  routeTableSize: UINT32,
  routeTable: POINTER,
});

type DataType = keyof typeof dataTypes | number;

/** Of each but the interface information; `count` is for the lists. */
function typeOf(dataType: DataType, count: number): Type {
  if (dataType === 'Ip4Config2DataTypePolicy') return POLICY as Type;
  return (
    dataType === 'Ip4Config2DataTypeManualAddress' ? ManualAddress : array(IPV4_ADDRESS, count)
  ) as Type;
}

/** The bytes of a policy, of `{address, subnetMask}`, or of a list of addresses. */
export function encodeData(dataType: DataType, data: unknown): Buffer {
  if (dataType === 'Ip4Config2DataTypeInterfaceInfo' && !Array.isArray(data)) throw wrongValue('bytes', data);
  const type = typeOf(dataType, Array.isArray(data) ? data.length : 0);
  // None of them has a pointer, so no guest is needed.
  const block = new Block(undefined as unknown as Guest, type.size);
  type.write(block, 0, data);
  return block.at(0);
}

export async function decodeData(dataType: DataType, data: Buffer): Promise<unknown> {
  const guest = undefined as unknown as Guest;
  if (dataType !== 'Ip4Config2DataTypeInterfaceInfo')
    return typeOf(dataType, data.length / IPV4_ADDRESS.size).read(data, 0, guest);
  const info = await InterfaceInfo.read(data, 0, guest);
  // The specification counts RouteTableSize in bytes, and edk2 in entries.
  const room = Math.floor((data.length - InterfaceInfo.size) / Route.size);
  const routes = array(Route, Math.min(info.routeTableSize, room));
  return {
    ...info,
    name: info.name.toString('utf16le').split('\0')[0],
    routeTable: await routes.read(data, InterfaceInfo.size, guest),
  };
}

export const Ip4Config2 = protocol({
  name: 'Ip4Config2',
  guid: '5b446ed1-e30b-4faa-871a-3654eca36080',
  members: {
    setData: method({dataType: DATA_TYPE, dataSize: optional(UINTN), data: inBuffer('dataSize')}),
    getData: method({dataType: DATA_TYPE, dataSize: inout(UINTN), data: outBuffer('dataSize')}),
    registerDataNotify: method({dataType: DATA_TYPE, event: EVENT}),
    unregisterDataNotify: method({dataType: DATA_TYPE, event: EVENT}),
  },
});
