// UEFI 2.10, 24.1.
import {isIPv6} from 'node:net';
import type {Values} from '../abi/call.ts';
import {
  array,
  BOOLEAN,
  EVENT,
  enumeration,
  flags,
  inArray,
  inBuffer,
  inout,
  inoutBuffer,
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
  UINT64,
  UINTN,
} from '../efi.ts';
import {deriving} from './deriving.ts';
import {IP_ADDRESS, MAC_ADDRESS} from './network-addresses.ts';

export const receiveFilterBits = {
  UNICAST: 1,
  MULTICAST: 2,
  BROADCAST: 4,
  PROMISCUOUS: 8,
  PROMISCUOUS_MULTICAST: 16,
};
const FILTERS = flags(receiveFilterBits);

export const SIMPLE_NETWORK_STATE = enumeration({
  EfiSimpleNetworkStopped: 0,
  EfiSimpleNetworkStarted: 1,
  EfiSimpleNetworkInitialized: 2,
});

export const SimpleNetworkMode = struct({
  state: SIMPLE_NETWORK_STATE,
  hwAddressSize: UINT32,
  mediaHeaderSize: UINT32,
  maxPacketSize: UINT32,
  nvRamSize: UINT32,
  nvRamAccessSize: UINT32,
  receiveFilterMask: FILTERS,
  receiveFilterSetting: FILTERS,
  maxMCastFilterCount: UINT32,
  mCastFilterCount: UINT32,
  mCastFilter: array(MAC_ADDRESS, 16),
  currentAddress: MAC_ADDRESS,
  broadcastAddress: MAC_ADDRESS,
  permanentAddress: MAC_ADDRESS,
  ifType: UINT8,
  macAddressChangeable: BOOLEAN,
  multipleTxSupported: BOOLEAN,
  mediaPresentSupported: BOOLEAN,
  mediaPresent: BOOLEAN,
});

/** The members of EFI_NETWORK_STATISTICS, each a UINT64. */
export const statisticNames = [
  'rxTotalFrames',
  'rxGoodFrames',
  'rxUndersizeFrames',
  'rxOversizeFrames',
  'rxDroppedFrames',
  'rxUnicastFrames',
  'rxBroadcastFrames',
  'rxMulticastFrames',
  'rxCrcErrorFrames',
  'rxTotalBytes',
  'txTotalFrames',
  'txGoodFrames',
  'txUndersizeFrames',
  'txOversizeFrames',
  'txDroppedFrames',
  'txUnicastFrames',
  'txBroadcastFrames',
  'txMulticastFrames',
  'txCrcErrorFrames',
  'txTotalBytes',
  'collisions',
  'unsupportedProtocol',
  'rxDuplicatedFrames',
  'rxDecryptErrorFrames',
  'txErrorFrames',
  'txRetryFrames',
] as const;

export type Statistics = Partial<Record<(typeof statisticNames)[number], number | null>>;

/** The table has grown over time, so it may end early. A counter that is not kept is -1, and reads as null. */
function decodeStatistics(table: Buffer): Statistics {
  return Object.fromEntries(
    statisticNames.slice(0, Math.floor(table.length / UINT64.size)).map((name, index) => {
      const count = table.readBigInt64LE(index * UINT64.size);
      return [name, count === -1n ? null : Number(count)];
    }),
  );
}

/** For an IPv6 address in `address`, `flag` is true unless it is given. */
export const familyOf =
  (flag: string, address: string) =>
  (given: Values): Values => ({[flag]: given[flag] ?? isIPv6(String(given[address]))});

const longestFrame = 1514;

export const SimpleNetwork = protocol({
  name: 'SimpleNetwork',
  guid: 'a19832b9-ac25-11d3-9a2d-0090273fc14d',
  members: {
    revision: UINT64,
    start: method({}),
    stop: method({}),
    initialize: method({extraRxBufferSize: optional(UINTN), extraTxBufferSize: optional(UINTN)}),
    reset: method({extendedVerification: optional(BOOLEAN)}),
    shutdown: method({}),
    receiveFilters: method({
      enable: optional(FILTERS),
      disable: optional(FILTERS),
      resetMCastFilter: optional(BOOLEAN),
      mCastFilterCnt: optional(UINTN),
      mCastFilter: inArray(MAC_ADDRESS, 'mCastFilterCnt'),
    }),
    stationAddress: method({reset: optional(BOOLEAN), new: optional(pointer(MAC_ADDRESS))}),
    statistics: method({
      reset: optional(BOOLEAN),
      statisticsSize: inout(UINTN, statisticNames.length * UINT64.size),
      statisticsTable: outBuffer('statisticsSize', decodeStatistics),
    }),
    mCastIpToMac: deriving(
      method({ipv6: optional(BOOLEAN), ip: pointer(IP_ADDRESS), mac: out(MAC_ADDRESS)}),
      familyOf('ipv6', 'ip'),
    ),
    nvData: method({
      readWrite: BOOLEAN,
      offset: optional(UINTN),
      bufferSize: optional(UINTN),
      buffer: inoutBuffer('bufferSize'),
    }),
    getStatus: method({
      interruptStatus: out(flags({RECEIVE: 1, TRANSMIT: 2, COMMAND: 4, SOFTWARE: 8})),
      txBuf: out(POINTER),
    }),
    transmit: method({
      headerSize: optional(UINTN),
      bufferSize: optional(UINTN),
      buffer: inBuffer('bufferSize'),
      srcAddr: optional(pointer(MAC_ADDRESS)),
      destAddr: optional(pointer(MAC_ADDRESS)),
      protocol: optional(pointer(UINT16)),
    }),
    receive: method({
      headerSize: out(UINTN),
      bufferSize: inout(UINTN, longestFrame),
      buffer: outBuffer('bufferSize'),
      srcAddr: out(MAC_ADDRESS),
      destAddr: out(MAC_ADDRESS),
      protocol: out(UINT16),
    }),
    waitForPacket: EVENT,
    mode: pointer(SimpleNetworkMode),
  },
});
