// UEFI 2.10, 28.3.
import {isIPv4} from 'node:net';
import {ipBytes, readIp} from '../../net/packets/address.ts';
import type {Guest} from '../abi/guest.ts';
import {converted, load, type Type, wrongValue} from '../abi/type.ts';
import {
  array,
  BOOLEAN,
  bytes,
  method,
  optional,
  out,
  POINTER,
  pointer,
  protocol,
  struct,
  UINT8,
  UINT32,
} from '../efi.ts';
import {ManagedNetworkConfigData} from './managed-network.ts';
import {SimpleNetworkMode} from './simple-network.ts';

/** EFI_IPv4_ADDRESS, as text. */
export const IPV4_ADDRESS: Type<string> = converted(
  bytes(4),
  address => readIp(address, 0),
  text => {
    if (typeof text === 'string' && isIPv4(text)) return ipBytes(text);
    throw wrongValue('an IPv4 address such as 192.0.2.1', text);
  },
);

const ConfigData = struct({
  defaultProtocol: UINT8,
  acceptAnyProtocol: BOOLEAN,
  acceptIcmpErrors: BOOLEAN,
  acceptBroadcast: BOOLEAN,
  acceptPromiscuous: BOOLEAN,
  useDefaultAddress: BOOLEAN,
  stationAddress: IPV4_ADDRESS,
  subnetMask: IPV4_ADDRESS,
  typeOfService: UINT8,
  timeToLive: UINT8,
  doNotFragment: BOOLEAN,
  rawData: BOOLEAN,
  receiveTimeout: UINT32,
  transmitTimeout: UINT32,
});

export const Route = struct({
  subnetAddress: IPV4_ADDRESS,
  subnetMask: IPV4_ADDRESS,
  gatewayAddress: IPV4_ADDRESS,
});
const IcmpType = struct({type: UINT8, code: UINT8});

const RawModeData = struct({
  isStarted: BOOLEAN,
  maxPacketSize: UINT32,
  configData: ConfigData,
  isConfigured: BOOLEAN,
  groupCount: UINT32,
  groupTable: POINTER,
  routeCount: UINT32,
  routeTable: POINTER,
  icmpTypeCount: UINT32,
  icmpTypeList: POINTER,
});

async function listAt<Out>(
  guest: Guest,
  type: Type<Out, never>,
  address: number,
  count: number,
): Promise<Out[]> {
  return address === 0 || count === 0 ? [] : load(guest, array(type, count), address);
}

/** Its tables, which stay the driver's, read as lists. It is written with their addresses. */
const ModeData = {
  ...RawModeData,
  async read(buffer: Buffer, offset: number, guest: Guest) {
    const mode = await RawModeData.read(buffer, offset, guest);
    return {
      ...mode,
      groupTable: await listAt(guest, IPV4_ADDRESS, mode.groupTable, mode.groupCount),
      routeTable: await listAt(guest, Route, mode.routeTable, mode.routeCount),
      icmpTypeList: await listAt(guest, IcmpType, mode.icmpTypeList, mode.icmpTypeCount),
    };
  },
};

const address = pointer(IPV4_ADDRESS);

export const Ip4 = protocol({
  name: 'Ip4',
  guid: '41d94cd2-35b6-455a-8258-d4e51334aadd',
  members: {
    getModeData: method({
      ip4ModeData: out(ModeData),
      mnpConfigData: out(ManagedNetworkConfigData),
      snpModeData: out(SimpleNetworkMode),
    }),
    configure: method({ipConfigData: optional(pointer(ConfigData))}),
    groups: method({joinFlag: BOOLEAN, groupAddress: optional(address)}),
    routes: method({
      deleteRoute: optional(BOOLEAN),
      subnetAddress: optional(address, '0.0.0.0'),
      subnetMask: optional(address, '0.0.0.0'),
      gatewayAddress: optional(address, '0.0.0.0'),
    }),
    transmit: method({token: POINTER}),
    receive: method({token: POINTER}),
    cancel: method({token: optional(POINTER)}),
    poll: method({}),
  },
});
