// The headers and layout of a PE image, which is what an EFI program is (Microsoft's "PE Format"; UEFI 2.10, 2.1.1).
import {bytes, struct, text, u8, u16, u32} from './struct.ts';

const DosHeader = struct({e_magic: text(2), unused: bytes(58), e_lfanew: u32});
const FileHeader = struct({
  signature: text(4),
  machine: u16,
  numberOfSections: u16,
  stampAndSymbols: bytes(12),
  sizeOfOptionalHeader: u16,
  characteristics: u16,
});
/** These fields lie alike in PE32 and PE32+. */
const OptionalHeader = struct({
  magic: u16,
  linkerVersion: u16,
  sizeOfCode: u32,
  sizesOfData: bytes(8),
  addressOfEntryPoint: u32,
  basesAndVersions: bytes(36),
  sizeOfImage: u32,
  sizeOfHeaders: u32,
  checkSum: u32,
  subsystem: u16,
});
/** What follows those in PE32+. */
const Directories = struct({
  flagsAndLimits: bytes(38),
  numberOfRvaAndSizes: u32,
  earlierDirectories: bytes(40),
  relocationsAddress: u32,
  relocationsSize: u32,
  debugAddress: u32,
  debugSize: u32,
});
const SectionHeader = struct({
  nameAndVirtualSize: bytes(12),
  virtualAddress: u32,
  sizeOfRawData: u32,
  pointerToRawData: u32,
  relocationsAndLines: bytes(12),
  characteristics: u32,
});
/** What takes the place of all those in a terse executable, as modules of SEC and PEI may be (PI 1.8, volume 1, 15). */
const TeHeader = struct({
  signature: text(2),
  machine: u16,
  numberOfSections: u8,
  subsystem: u8,
  strippedSize: u16,
  addressOfEntryPoint: u32,
  basesAndRelocations: bytes(20),
  debugAddress: u32,
  debugSize: u32,
});
const RelocationBlock = struct({page: u32, size: u32});
const [PE32_PLUS, RELOCATION_DIRECTORY, DEBUG_DIRECTORY] = [0x20b, 5, 6];
const IMAGE_SCN_MEM_EXECUTE = 0x2000_0000;
/** How many bytes IMAGE_REL_BASED_HIGHLOW and IMAGE_REL_BASED_DIR64 rewrite. */
const relocationSizes: Record<number, number> = {3: 4, 10: 8};
/** More than any EFI program has. */
export const largestImage = 2 ** 28;

export const peMachines = {
  IA32: 0x14c,
  X64: 0x8664,
  ARM: 0x1c2,
  AArch64: 0xaa64,
  'RISC-V': 0x5064,
  LoongArch: 0x6264,
  Itanium: 0x200,
  EBC: 0xebc,
};
export const peSubsystems = {application: 10, bootServiceDriver: 11, runtimeDriver: 12};

/** Such as `AArch64`. */
export function architectureOf(machine: number): string {
  const known = Object.entries(peMachines).find(([, value]) => value === machine);
  return known?.[0] ?? `machine type 0x${machine.toString(16)}`;
}

/** How much of an image holds its headers. GenFw puts them right before the first section, which may be a page away. */
export const peHeadersSize = 8192;

export interface PeHeaders {
  machine: number;
  subsystem: number;
  /** From the image's base. */
  entry: number;
  /** In memory. */
  size: number;
  codeSize: number;
  /** The least that the file must have to hold its headers and every section. */
  fileSize: number;
  /** From the image's base. Only that of a PE32+ image is read. */
  debugDirectory: Extent | undefined;
  /** Likewise. */
  relocations: Extent | undefined;
  /** Those whose headers are within the bytes that were given. */
  sections: (Extent & {inFileAt: number; isCode: boolean})[];
}

export interface Extent {
  address: number;
  size: number;
}

/** Nothing unless `start`, the first bytes of a file or of a loaded image, has the headers up to the subsystem. */
export function readPeHeaders(start: Buffer): PeHeaders | undefined {
  if (start.length < DosHeader.size) return undefined;
  const {e_magic, e_lfanew} = DosHeader.read(start, 0);
  const optionalAt = e_lfanew + FileHeader.size;
  const directoriesAt = optionalAt + OptionalHeader.size;
  if (e_magic !== 'MZ' || directoriesAt > start.length) return undefined;
  const {signature, machine, numberOfSections, sizeOfOptionalHeader} = FileHeader.read(start, e_lfanew);
  if (signature !== 'PE\0\0') return undefined;
  const optional = OptionalHeader.read(start, optionalAt);

  const tableAt = optionalAt + sizeOfOptionalHeader;
  const tableEnd = tableAt + numberOfSections * SectionHeader.size;
  let fileSize = Math.max(tableEnd, optional.sizeOfHeaders);
  const sections: PeHeaders['sections'] = [];
  for (
    let at = tableAt;
    at + SectionHeader.size <= Math.min(tableEnd, start.length);
    at += SectionHeader.size
  ) {
    const {virtualAddress, pointerToRawData, sizeOfRawData, characteristics} = SectionHeader.read(start, at);
    if (sizeOfRawData === 0) continue;
    fileSize = Math.max(fileSize, pointerToRawData + sizeOfRawData);
    const isCode = (characteristics & IMAGE_SCN_MEM_EXECUTE) !== 0;
    sections.push({address: virtualAddress, size: sizeOfRawData, inFileAt: pointerToRawData, isCode});
  }

  const directories =
    optional.magic === PE32_PLUS && directoriesAt + Directories.size <= start.length
      ? Directories.read(start, directoriesAt)
      : undefined;
  return {
    machine,
    subsystem: optional.subsystem,
    entry: optional.addressOfEntryPoint,
    size: optional.sizeOfImage,
    codeSize: optional.sizeOfCode,
    fileSize,
    debugDirectory:
      directories !== undefined && directories.numberOfRvaAndSizes > DEBUG_DIRECTORY
        ? {address: directories.debugAddress, size: directories.debugSize}
        : undefined,
    relocations:
      directories !== undefined && directories.numberOfRvaAndSizes > RELOCATION_DIRECTORY
        ? {address: directories.relocationsAddress, size: directories.relocationsSize}
        : undefined,
    sections,
  };
}

export interface TeHeaders extends PeOutline {
  /** From the image's base, which lies where the headers that were stripped would begin. */
  headerAt: number;
  debugDirectory: Extent;
}

/** Nothing unless `start` has the headers of a terse executable for this processor. */
export function readTeHeaders(start: Buffer, machine: number): TeHeaders | undefined {
  if (start.length < TeHeader.size) return undefined;
  const header = TeHeader.read(start, 0);
  const {numberOfSections: length, addressOfEntryPoint: entry} = header;
  const isWhole = start.length >= TeHeader.size + length * SectionHeader.size;
  if (header.signature !== 'VZ' || header.machine !== machine || !isWhole) return undefined;
  const sections = Array.from({length}, (_, index) =>
    SectionHeader.read(start, TeHeader.size + index * SectionHeader.size),
  );
  const size = Math.max(...sections.map(each => each.virtualAddress + each.sizeOfRawData));
  if (entry >= size) return undefined;
  const debugDirectory = {address: header.debugAddress, size: header.debugSize};
  return {entry, size, codeSize: 0, headerAt: header.strippedSize - TeHeader.size, debugDirectory};
}

/** The file as a loader lays it out in memory, and the places in it that the loader then rewrites for its address. */
export function layOutPe(file: Buffer, headers: PeHeaders): {memory: Buffer; relocated: Extent[]} {
  const memory = Buffer.alloc(Math.min(headers.size, largestImage));
  file.copy(memory, 0, 0, peHeadersSize);
  for (const {address, size, inFileAt} of headers.sections)
    file.subarray(inFileAt, inFileAt + size).copy(memory.subarray(address));
  const {address = 0, size = 0} = headers.relocations ?? {};
  const table = memory.subarray(address, address + size);
  const relocated: Extent[] = [];
  for (let at = 0; at + RelocationBlock.size <= table.length; ) {
    const block = RelocationBlock.read(table, at);
    const end = Math.min(at + block.size, table.length);
    for (at += RelocationBlock.size; at + u16.size <= end; at += u16.size) {
      const entry = u16.read(table, at);
      relocated.push({address: block.page + (entry & 0xfff), size: relocationSizes[entry >> 12] ?? 0});
    }
  }
  return {memory, relocated};
}

/** What tells one image from another. */
export type PeOutline = Pick<PeHeaders, 'entry' | 'size' | 'codeSize'>;

export function isSameOutline(one: PeOutline | undefined, other: PeOutline): boolean {
  return one?.entry === other.entry && one.size === other.size && one.codeSize === other.codeSize;
}
