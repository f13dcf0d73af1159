// UEFI 2.10, 25.1.
import {
  array,
  BOOLEAN,
  EVENT,
  method,
  optional,
  out,
  POINTER,
  pointer,
  protocol,
  STATUS,
  struct,
  UINT16,
  UINT32,
} from '../efi.ts';
import {Time} from '../services/runtime-services.ts';
import {deriving} from './deriving.ts';
import {IP_ADDRESS, MAC_ADDRESS} from './network-addresses.ts';
import {familyOf, SimpleNetworkMode} from './simple-network.ts';

export const ManagedNetworkConfigData = struct({
  receivedQueueTimeoutValue: UINT32,
  transmitQueueTimeoutValue: UINT32,
  protocolTypeFilter: UINT16,
  enableUnicastReceive: BOOLEAN,
  enableMulticastReceive: BOOLEAN,
  enableBroadcastReceive: BOOLEAN,
  enablePromiscuousReceive: BOOLEAN,
  flushQueuesOnReset: BOOLEAN,
  enableReceiveTimestamps: BOOLEAN,
  disableBackgroundPolling: BOOLEAN,
});

const ReceiveData = struct({
  timestamp: Time,
  recycleEvent: EVENT,
  packetLength: UINT32,
  headerLength: UINT32,
  addressLength: UINT32,
  dataLength: UINT32,
  broadcastFlag: BOOLEAN,
  multicastFlag: BOOLEAN,
  promiscuousFlag: BOOLEAN,
  protocolType: UINT16,
  destinationAddress: pointer(MAC_ADDRESS),
  sourceAddress: pointer(MAC_ADDRESS),
  mediaHeader: POINTER,
  packetData: POINTER,
});

const mostFragments = 16;

const TransmitData = struct({
  destinationAddress: pointer(MAC_ADDRESS),
  sourceAddress: pointer(MAC_ADDRESS),
  protocolType: UINT16,
  dataLength: UINT32,
  headerLength: UINT16,
  fragmentCount: UINT16,
  fragmentTable: array(struct({fragmentLength: UINT32, fragmentBuffer: POINTER}), mostFragments),
});

// EFI_MANAGED_NETWORK_COMPLETION_TOKEN ends in a union, so each of its uses has a type.
export const ManagedNetworkReceiveToken = struct({
  event: EVENT,
  status: STATUS,
  rxData: pointer(ReceiveData),
});
export const ManagedNetworkTransmitToken = struct({
  event: EVENT,
  status: STATUS,
  txData: pointer(TransmitData),
});

export const ManagedNetwork = protocol({
  name: 'ManagedNetwork',
  guid: '7ab33a91-ace5-4326-b572-e7ee33d39f16',
  members: {
    getModeData: method({mnpConfigData: out(ManagedNetworkConfigData), snpModeData: out(SimpleNetworkMode)}),
    configure: method({mnpConfigData: optional(pointer(ManagedNetworkConfigData))}),
    mcastIpToMac: deriving(
      method({ipv6Flag: optional(BOOLEAN), ipAddress: pointer(IP_ADDRESS), macAddress: out(MAC_ADDRESS)}),
      familyOf('ipv6Flag', 'ipAddress'),
    ),
    groups: method({joinFlag: BOOLEAN, macAddress: optional(pointer(MAC_ADDRESS))}),
    transmit: method({token: POINTER}),
    receive: method({token: POINTER}),
    cancel: method({token: optional(POINTER)}),
    poll: method({}),
  },
});
