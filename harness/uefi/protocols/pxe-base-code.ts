// UEFI 2.10, 24.3.
import {converted} from '../abi/type.ts';
import {
  array,
  BOOLEAN,
  bytes,
  enumeration,
  flags,
  inBuffer,
  inout,
  inoutBuffer,
  method,
  optional,
  out,
  outBuffer,
  pointer,
  protocol,
  STRING8,
  struct,
  UINT8,
  UINT16,
  UINT32,
  UINT64,
  UINTN,
} from '../efi.ts';
import {IP_ADDRESS, MAC_ADDRESS} from './network-addresses.ts';

const OPCODE = enumeration({
  TFTP_GET_FILE_SIZE: 1,
  TFTP_READ_FILE: 2,
  TFTP_WRITE_FILE: 3,
  TFTP_READ_DIRECTORY: 4,
  MTFTP_GET_FILE_SIZE: 5,
  MTFTP_READ_FILE: 6,
  MTFTP_READ_DIRECTORY: 7,
});
const OP_FLAGS = flags(
  {ANY_SRC_IP: 1, ANY_SRC_PORT: 2, ANY_DEST_IP: 4, ANY_DEST_PORT: 8, USE_FILTER: 0x10, MAY_FRAGMENT: 0x20},
  UINT16,
);
const PACKET = {...bytes(1472), align: 4};
const ERROR_TEXT = converted(
  bytes(127),
  text => text.toString('latin1').split('\0', 1)[0] ?? '',
  (text: string) => Buffer.from(text, 'latin1'),
);
/** The specification's size for each of the lists here. */
const listed = 8;

const IpFilter = struct({
  filters: flags({STATION_IP: 1, BROADCAST: 2, PROMISCUOUS: 4, PROMISCUOUS_MULTICAST: 8}, UINT8),
  ipCnt: UINT8,
  reserved: UINT16,
  ipList: array(IP_ADDRESS, listed),
});
const DiscoverInfo = struct({
  useMCast: BOOLEAN,
  useBCast: BOOLEAN,
  useUCast: BOOLEAN,
  mustUseList: BOOLEAN,
  serverMCastIp: IP_ADDRESS,
  ipCnt: UINT16,
  srvList: array(
    struct({type: UINT16, acceptAnyResponse: BOOLEAN, reserved: UINT8, ipAddr: IP_ADDRESS}),
    listed,
  ),
});
const MtftpInfo = struct({
  mCastIp: IP_ADDRESS,
  cPort: UINT16,
  sPort: UINT16,
  listenTimeout: UINT16,
  transmitTimeout: UINT16,
});

const Mode = struct({
  started: BOOLEAN,
  ipv6Available: BOOLEAN,
  ipv6Supported: BOOLEAN,
  usingIpv6: BOOLEAN,
  bisSupported: BOOLEAN,
  bisDetected: BOOLEAN,
  autoArp: BOOLEAN,
  sendGuid: BOOLEAN,
  dhcpDiscoverValid: BOOLEAN,
  dhcpAckReceived: BOOLEAN,
  proxyOfferReceived: BOOLEAN,
  pxeDiscoverValid: BOOLEAN,
  pxeReplyReceived: BOOLEAN,
  pxeBisReplyReceived: BOOLEAN,
  icmpErrorReceived: BOOLEAN,
  tftpErrorReceived: BOOLEAN,
  makeCallbacks: BOOLEAN,
  ttl: UINT8,
  toS: UINT8,
  stationIp: IP_ADDRESS,
  subnetMask: IP_ADDRESS,
  dhcpDiscover: PACKET,
  dhcpAck: PACKET,
  proxyOffer: PACKET,
  pxeDiscover: PACKET,
  pxeReply: PACKET,
  pxeBisReply: PACKET,
  ipFilter: IpFilter,
  arpCacheEntries: UINT32,
  arpCache: array(struct({ipAddr: IP_ADDRESS, macAddr: MAC_ADDRESS}), listed),
  routeTableEntries: UINT32,
  routeTable: array(struct({ipAddr: IP_ADDRESS, subnetMask: IP_ADDRESS, gwAddr: IP_ADDRESS}), listed),
  icmpError: struct({type: UINT8, code: UINT8, checksum: UINT16, u: UINT32, data: bytes(494)}),
  tftpError: struct({errorCode: UINT8, errorString: ERROR_TEXT}),
});

const address = optional(pointer(IP_ADDRESS));
const flag = optional(pointer(BOOLEAN));
const packet = optional(pointer(PACKET));

export const PxeBaseCode = protocol({
  name: 'PxeBaseCode',
  guid: '03c4e603-ac28-11d3-9a2d-0090273fc14d',
  members: {
    revision: UINT64,
    start: method({useIpv6: optional(BOOLEAN)}),
    stop: method({}),
    dhcp: method({sortOffers: optional(BOOLEAN)}),
    discover: method({
      type: optional(UINT16),
      layer: inout(UINT16),
      useBis: optional(BOOLEAN),
      info: optional(pointer(DiscoverInfo)),
    }),
    mtftp: method({
      operation: OPCODE,
      bufferPtr: inoutBuffer('bufferSize'),
      overwrite: optional(BOOLEAN),
      bufferSize: inout(UINT64),
      blockSize: optional(pointer(UINTN)),
      serverIp: pointer(IP_ADDRESS),
      filename: optional(STRING8),
      info: optional(pointer(MtftpInfo)),
      dontUseBuffer: optional(BOOLEAN),
    }),
    udpWrite: method({
      opFlags: optional(OP_FLAGS, 'ANY_SRC_PORT'),
      destIp: pointer(IP_ADDRESS),
      destPort: pointer(UINT16),
      gatewayIp: address,
      srcIp: address,
      srcPort: inout(UINT16),
      headerSize: optional(pointer(UINTN)),
      headerPtr: inBuffer('headerSize'),
      bufferSize: inout(UINTN),
      bufferPtr: inBuffer('bufferSize'),
    }),
    udpRead: method({
      opFlags: optional(OP_FLAGS),
      destIp: inout(IP_ADDRESS),
      destPort: inout(UINT16),
      srcIp: inout(IP_ADDRESS),
      srcPort: inout(UINT16),
      headerSize: optional(pointer(UINTN)),
      headerPtr: outBuffer('headerSize'),
      bufferSize: inout(UINTN, 0xffff),
      bufferPtr: outBuffer('bufferSize'),
    }),
    setIpFilter: method({newFilter: pointer(IpFilter)}),
    arp: method({ipAddr: pointer(IP_ADDRESS), macAddr: out(MAC_ADDRESS)}),
    setParameters: method({
      newAutoArp: flag,
      newSendGuid: flag,
      newTtl: optional(pointer(UINT8)),
      newToS: optional(pointer(UINT8)),
      newMakeCallback: flag,
    }),
    setStationIp: method({newStationIp: address, newSubnetMask: address}),
    setPackets: method({
      newDhcpDiscoverValid: flag,
      newDhcpAckReceived: flag,
      newProxyOfferReceived: flag,
      newPxeDiscoverValid: flag,
      newPxeReplyReceived: flag,
      newPxeBisReplyReceived: flag,
      newDhcpDiscover: packet,
      newDhcpAck: packet,
      newProxyOffer: packet,
      newPxeDiscover: packet,
      newPxeReply: packet,
      newPxeBisReply: packet,
    }),
    mode: pointer(Mode),
  },
});
