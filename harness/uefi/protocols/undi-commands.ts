// The structures of a software UNDI: UEFI 2.10, appendix E. None has padding.
import type {Fields, Struct} from '../abi/aggregates.ts';
import {array, bytes, enumeration, flags, POINTER, struct, UINT8, UINT16, UINT32, UINT64} from '../efi.ts';
import {MAC_ADDRESS} from './network-addresses.ts';
import {SIGNATURE} from './network-interface-identifier.ts';

const packed = <F extends Fields>(fields: F): Struct<F> => struct(fields, {packed: true});

/** The `!PXE` structure, up to its list of buses. */
export const SoftwareUndi = packed({
  signature: SIGNATURE,
  len: UINT8,
  fudge: UINT8,
  rev: UINT8,
  ifCnt: UINT8,
  majorVer: UINT8,
  minorVer: UINT8,
  ifCntExt: UINT8,
  reserved1: UINT8,
  implementation: UINT32,
  entryPoint: POINTER,
  reserved2: bytes(3),
  busCnt: UINT8,
});

export const HW_UNDI = 0x8000_0000;
export const SW_VIRT_ADDR = 0x4000_0000;

export const STAT_CODE = enumeration(
  {
    SUCCESS: 0,
    INVALID_CDB: 1,
    INVALID_CPB: 2,
    BUSY: 3,
    QUEUE_FULL: 4,
    ALREADY_STARTED: 5,
    NOT_STARTED: 6,
    NOT_SHUTDOWN: 7,
    ALREADY_INITIALIZED: 8,
    NOT_INITIALIZED: 9,
    DEVICE_FAILURE: 10,
    NVDATA_FAILURE: 11,
    UNSUPPORTED: 12,
    BUFFER_FULL: 13,
    INVALID_PARAMETER: 14,
    INVALID_UNDI: 15,
    IPV4_NOT_SUPPORTED: 16,
    IPV6_NOT_SUPPORTED: 17,
    NOT_ENOUGH_MEMORY: 18,
    NO_DATA: 19,
  },
  UINT16,
);

/** By the top two bits of StatFlags. */
export const completions = ['UNTOUCHED', 'QUEUED', 'FAILED', 'COMPLETE'] as const;

export const cdbFields = {
  opCode: UINT16,
  opFlags: UINT16,
  cpbSize: UINT16,
  dbSize: UINT16,
  cpbAddr: POINTER,
  dbAddr: POINTER,
  statCode: STAT_CODE,
  statFlags: UINT16,
  ifNum: UINT16,
  control: UINT16,
};

const unnamed = flags<never>({}, UINT16);
const plain = {opFlags: unnamed, statFlags: unnamed, cpb: packed({}), db: packed({})};
const noMedia = flags({NO_MEDIA: 1}, UINT16);
const filters = {UNICAST: 1, BROADCAST: 2, FILTERED_MULTICAST: 4, PROMISCUOUS: 8, ALL_MULTICAST: 0x10};
const buffers = {txBufCnt: UINT16, txBufSize: UINT16, rxBufCnt: UINT16, rxBufSize: UINT16};
const multicastList = packed({mCastList: array(MAC_ADDRESS, 8)});

/** E.4, with each command's parameter block and data block. */
export const commands = {
  // Neither flag means stopped.
  getState: {...plain, opCode: 0, statFlags: flags({STARTED: 1, INITIALIZED: 2}, UINT16)},
  start: {
    ...plain,
    opCode: 1,
    cpb: packed({
      delay: POINTER,
      block: POINTER,
      virt2Phys: POINTER,
      memIo: POINTER,
      mapMem: POINTER,
      unMapMem: POINTER,
      syncMem: POINTER,
      uniqueId: UINT64,
    }),
  },
  stop: {...plain, opCode: 2},
  getInitInfo: {
    ...plain,
    opCode: 3,
    statFlags: flags({CABLE_DETECT_SUPPORTED: 1, GET_STATUS_NO_MEDIA_SUPPORTED: 2}, UINT16),
    db: packed({
      memoryRequired: UINT32,
      frameDataLen: UINT32,
      linkSpeeds: array(UINT32, 4),
      nvCount: UINT32,
      nvWidth: UINT16,
      mediaHeaderLen: UINT16,
      hwAddrLen: UINT16,
      mCastFilterCnt: UINT16,
      ...buffers,
      ifType: UINT8,
      supportedDuplexModes: UINT8,
      supportedLoopBackModes: UINT8,
    }),
  },
  initialize: {
    opCode: 5,
    opFlags: flags({DO_NOT_DETECT_CABLE: 1}, UINT16),
    statFlags: noMedia,
    cpb: packed({
      memoryAddr: POINTER,
      memoryLength: UINT32,
      linkSpeed: UINT32,
      ...buffers,
      duplexMode: UINT8,
      loopBackMode: UINT8,
    }),
    db: packed({memoryUsed: UINT32, ...buffers}),
  },
  reset: {
    ...plain,
    opCode: 6,
    opFlags: flags({DISABLE_INTERRUPTS: 1, DISABLE_FILTERS: 2}, UINT16),
    statFlags: noMedia,
  },
  shutdown: {...plain, opCode: 7},
  receiveFilters: {
    opCode: 9,
    opFlags: flags({...filters, RESET_MCAST_LIST: 0x2000, DISABLE: 0x4000, ENABLE: 0x8000}, UINT16),
    statFlags: flags(filters, UINT16),
    cpb: multicastList,
    db: multicastList,
    isCpbOptional: true,
  },
  stationAddress: {
    ...plain,
    opCode: 10,
    opFlags: flags({RESET: 1}, UINT16),
    cpb: packed({stationAddr: MAC_ADDRESS}),
    db: packed({stationAddr: MAC_ADDRESS, broadcastAddr: MAC_ADDRESS, permanentAddr: MAC_ADDRESS}),
    isCpbOptional: true,
  },
  getStatus: {
    ...plain,
    opCode: 14,
    opFlags: flags({GET_INTERRUPT_STATUS: 1, GET_TRANSMITTED_BUFFERS: 2, GET_MEDIA_STATUS: 4}, UINT16),
    statFlags: flags(
      {
        RECEIVE: 1,
        TRANSMIT: 2,
        COMMAND: 4,
        SOFTWARE: 8,
        TXBUF_QUEUE_EMPTY: 0x10,
        NO_TXBUFS_WRITTEN: 0x20,
        NO_MEDIA: 0x40,
      },
      UINT16,
    ),
    db: packed({rxFrameLen: UINT32, reserved: UINT32, txBuffer: array(POINTER, 32)}),
  },
  transmit: {
    ...plain,
    opCode: 16,
    opFlags: flags({BLOCK: 1}, UINT16),
    cpb: packed({frameAddr: POINTER, dataLen: UINT32, mediaHeaderLen: UINT16, reserved: UINT16}),
  },
  receive: {
    ...plain,
    opCode: 17,
    cpb: packed({bufferAddr: POINTER, bufferLen: UINT32, reserved: UINT32}),
    db: packed({
      srcAddr: MAC_ADDRESS,
      destAddr: MAC_ADDRESS,
      frameLen: UINT32,
      protocol: UINT16,
      mediaHeaderLen: UINT16,
      type: enumeration(
        {NONE: 0, UNICAST: 1, BROADCAST: 2, FILTERED_MULTICAST: 3, PROMISCUOUS: 4, PROMISCUOUS_MULTICAST: 5},
        UINT8,
      ),
      reserved: bytes(7),
    }),
  },
};
