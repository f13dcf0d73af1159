// UEFI 2.10, 14.4.
import {InputError} from '../../base/errors.ts';
import type {Values} from '../abi/call.ts';
import {
  enumeration,
  flags,
  inBuffer,
  inout,
  method,
  optional,
  out,
  outBuffer,
  owned,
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
import {MEMORY_TYPE} from '../services/memory-map.ts';
import {deriving} from './deriving.ts';

const widths = {
  EfiPciIoWidthUint8: 0,
  EfiPciIoWidthUint16: 1,
  EfiPciIoWidthUint32: 2,
  EfiPciIoWidthUint64: 3,
  EfiPciIoWidthFifoUint8: 4,
  EfiPciIoWidthFifoUint16: 5,
  EfiPciIoWidthFifoUint32: 6,
  EfiPciIoWidthFifoUint64: 7,
  EfiPciIoWidthFillUint8: 8,
  EfiPciIoWidthFillUint16: 9,
  EfiPciIoWidthFillUint32: 10,
  EfiPciIoWidthFillUint64: 11,
};
const WIDTH = enumeration(widths);

const ATTRIBUTES = flags(
  {
    ISA_MOTHERBOARD_IO: 1,
    ISA_IO: 2,
    VGA_PALETTE_IO: 4,
    VGA_MEMORY: 8,
    VGA_IO: 0x10,
    IDE_PRIMARY_IO: 0x20,
    IDE_SECONDARY_IO: 0x40,
    MEMORY_WRITE_COMBINE: 0x80,
    IO: 0x100,
    MEMORY: 0x200,
    BUS_MASTER: 0x400,
    MEMORY_CACHED: 0x800,
    MEMORY_DISABLE: 0x1000,
    EMBEDDED_DEVICE: 0x2000,
    EMBEDDED_ROM: 0x4000,
    DUAL_ADDRESS_CYCLE: 0x8000,
    ISA_IO_16: 0x1_0000,
    VGA_PALETTE_IO_16: 0x2_0000,
    VGA_IO_16: 0x4_0000,
  },
  UINT64,
);
const OPERATION = enumeration({
  EfiPciIoOperationBusMasterRead: 0,
  EfiPciIoOperationBusMasterWrite: 1,
  EfiPciIoOperationBusMasterCommonBuffer: 2,
});
const ATTRIBUTE_OPERATION = enumeration({
  EfiPciIoAttributeOperationGet: 0,
  EfiPciIoAttributeOperationSet: 1,
  EfiPciIoAttributeOperationEnable: 2,
  EfiPciIoAttributeOperationDisable: 3,
  EfiPciIoAttributeOperationSupported: 4,
});

/** A BAR is one QWORD address space descriptor (ACPI 6.5, 6.4.3.5.1) and an end tag. */
const BarResources = struct(
  {
    desc: UINT8,
    len: UINT16,
    resType: enumeration({MEM: 0, IO: 1, BUS: 2}, UINT8),
    genFlag: UINT8,
    specificFlag: UINT8,
    addrSpaceGranularity: UINT64,
    addrRangeMin: UINT64,
    addrRangeMax: UINT64,
    addrTranslationOffset: UINT64,
    addrLen: UINT64,
    endTag: UINT8,
    checksum: UINT8,
  },
  {packed: true},
);

const codeOf = (width: unknown): number => widths[width as keyof typeof widths] ?? (Number(width) || 0);
const unitOf = (width: unknown): number => 2 ** (codeOf(width) % 4);

/** A fill uses the buffer's first element for every access. */
function bytesIn(count: number, {width}: Values): number {
  return unitOf(width) * (codeOf(width) >= widths.EfiPciIoWidthFillUint8 ? Math.min(count, 1) : count);
}

function countOfBuffer({width, count, buffer}: Values): Values {
  if (count !== undefined || !(buffer instanceof Uint8Array)) return {};
  const unit = unitOf(width);
  if (buffer.length % unit === 0) return {count: buffer.length / unit};
  throw new InputError(`buffer: ${width} needs a multiple of ${unit} bytes, not ${buffer.length}`);
}

const reading = {count: optional(UINTN, 1), buffer: {...outBuffer('count'), bytesIn}};
const writing = {count: optional(UINTN, 1), buffer: {...inBuffer('count'), bytesIn}};
const inBar = {width: WIDTH, barIndex: UINT8, offset: UINT64};
const inConfiguration = {width: WIDTH, offset: UINT32};

const poll = method({...inBar, mask: UINT64, value: UINT64, delay: optional(UINT64), result: out(UINT64)});
const read = method({...inBar, ...reading});
const write = deriving(method({...inBar, ...writing}), countOfBuffer);

export const PciIo = protocol({
  name: 'PciIo',
  guid: '4cf5b200-68b8-4ca5-9eec-b23e3f50029a',
  members: {
    pollMem: poll,
    pollIo: poll,
    // Mem, Io and Pci are each a structure of Read and Write.
    memRead: read,
    memWrite: write,
    ioRead: read,
    ioWrite: write,
    pciRead: method({...inConfiguration, ...reading}),
    pciWrite: deriving(method({...inConfiguration, ...writing}), countOfBuffer),
    copyMem: method({
      width: WIDTH,
      destBarIndex: UINT8,
      destOffset: UINT64,
      srcBarIndex: UINT8,
      srcOffset: UINT64,
      count: UINTN,
    }),
    map: method({
      operation: OPERATION,
      hostAddress: POINTER,
      numberOfBytes: inout(UINTN),
      deviceAddress: out(UINT64),
      mapping: out(POINTER),
    }),
    unmap: method({mapping: POINTER}),
    allocateBuffer: method({
      // The specification has it ignored.
      type: optional(UINT32),
      memoryType: optional(MEMORY_TYPE, 'EfiBootServicesData'),
      pages: UINTN,
      hostAddress: out(POINTER),
      attributes: optional(ATTRIBUTES),
    }),
    freeBuffer: method({pages: UINTN, hostAddress: POINTER}),
    flush: method({}),
    getLocation: method({
      segmentNumber: out(UINTN),
      busNumber: out(UINTN),
      deviceNumber: out(UINTN),
      functionNumber: out(UINTN),
    }),
    attributes: method({
      operation: ATTRIBUTE_OPERATION,
      attributes: optional(ATTRIBUTES),
      result: out(ATTRIBUTES),
    }),
    getBarAttributes: method({
      barIndex: UINT8,
      supports: out(ATTRIBUTES),
      resources: out(owned(pointer(BarResources))),
    }),
    setBarAttributes: method({
      attributes: ATTRIBUTES,
      barIndex: UINT8,
      offset: inout(UINT64),
      length: inout(UINT64),
    }),
    romSize: UINT64,
    romImage: POINTER,
  },
});
