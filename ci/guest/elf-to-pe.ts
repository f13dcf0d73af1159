// Turns a position-independent ELF program, laid out by link.ld, into a PE32+ image. Any ELF
// toolchain then serves, whether or not its linker knows PE.
import {peMachines} from '../../images/pe.ts';
import {roundUp} from '../../images/size.ts';
import {bytes, struct, text, u16, u32, u64} from '../../images/struct.ts';

const ElfHeader = struct({
  start: bytes(18),
  machine: u16,
  version: u32,
  entry: u64,
  phoff: u64,
  shoff: u64,
  flags: u32,
  ehsize: u16,
  phentsize: u16,
  phnum: u16,
  shentsize: u16,
  shnum: u16,
});
const Segment = struct({type: u32, flags: u32, offset: u64, vaddr: u64, paddr: u64, filesz: u64, memsz: u64});
const ElfSection = struct({name: u32, type: u32, flags: u64, addr: u64, offset: u64, size: u64});
const Rela = struct({offset: u64, info: u64, addend: u64});
const [PT_LOAD, PF_X, SHT_RELA] = [1, 1, 4];
const [EM_X86_64, EM_AARCH64] = [62, 183];
/** By the ELF file's machine: PE's number for it, and the relocation that adds the load address. */
const processors: Record<number, {Machine: number; relative: number}> = {
  [EM_X86_64]: {Machine: peMachines.X64, relative: 8},
  [EM_AARCH64]: {Machine: peMachines.AArch64, relative: 1027},
};

const Directory = struct({address: u32, size: u32});
const Headers = struct({
  e_magic: text(2),
  dos: bytes(58),
  e_lfanew: u32,
  Signature: text(4),
  Machine: u16,
  NumberOfSections: u16,
  symbols: bytes(12),
  SizeOfOptionalHeader: u16,
  Characteristics: u16,
  Magic: u16,
  sizes: bytes(14),
  AddressOfEntryPoint: u32,
  BaseOfCode: u32,
  ImageBase: u64,
  SectionAlignment: u32,
  FileAlignment: u32,
  versions: bytes(16),
  SizeOfImage: u32,
  SizeOfHeaders: u32,
  CheckSum: u32,
  Subsystem: u16,
  DllCharacteristics: u16,
  stackAndHeap: bytes(36),
  NumberOfRvaAndSizes: u32,
  earlier: bytes(5 * Directory.size),
  BaseRelocation: Directory,
  Debug: Directory,
  later: bytes(9 * Directory.size),
});
const Section = struct({
  Name: text(8),
  VirtualSize: u32,
  VirtualAddress: u32,
  SizeOfRawData: u32,
  PointerToRawData: u32,
  unused: bytes(12),
  Characteristics: u32,
});
const DebugEntry = struct({
  unused: bytes(12),
  Type: u32,
  SizeOfData: u32,
  AddressOfRawData: u32,
  PointerToRawData: u32,
});
const RelocationBlock = struct({page: u32, size: u32, entry: u16, padding: u16});

const subsystems = {application: 10, driver: 11};
const [CODE, WRITABLE_DATA, READ_ONLY_DATA] = [0x6000_0020, 0xc000_0040, 0x4000_0040];
const [DIR64, CODEVIEW] = [0xa000, 2];
const PAGE = 4096;

export type ImageKind = keyof typeof subsystems;

/** `symbols` is the path of the ELF file, which the image names as edk2's images do. */
export function elfToPe(original: Buffer, kind: ImageKind, symbols: string): Buffer {
  const elf = Buffer.from(original);
  const {machine, entry, phoff, phnum, phentsize} = ElfHeader.read(elf, 0);
  const processor = processors[machine];
  if (processor === undefined) throw new Error(`The ELF file is for an unknown machine, ${machine}`);
  const segments = Array.from({length: phnum}, (_, index) =>
    Segment.read(elf, phoff + index * phentsize),
  ).filter(({type}) => type === PT_LOAD);
  const blocks = relocations(elf, processor.relative).map(({offset: address, addend}) => {
    const home = segments.findLast(({vaddr}) => vaddr <= address);
    u64.write(elf, address - (home?.vaddr ?? 0) + (home?.offset ?? 0), addend);
    return RelocationBlock.encode({
      page: address - (address % PAGE),
      size: RelocationBlock.size,
      entry: DIR64 | (address % PAGE),
    });
  });
  const sections = segments.map(({flags, offset, vaddr, filesz, memsz}) => ({
    ...(flags & PF_X
      ? {Name: '.text', Characteristics: CODE}
      : {Name: '.data', Characteristics: WRITABLE_DATA}),
    VirtualAddress: vaddr,
    VirtualSize: memsz,
    content: elf.subarray(offset, offset + filesz),
  }));

  const tail = roundUp(Math.max(...segments.map(({vaddr, memsz}) => vaddr + memsz)), PAGE);
  const tailInFile = sections.reduce((sum, {content}) => sum + roundUp(content.length, PAGE), PAGE);
  // A loader takes an image without a relocation block for one that cannot move.
  const table = Buffer.concat([...blocks, RelocationBlock.encode({page: PAGE, size: RelocationBlock.size})]);
  const codeView = Buffer.concat([Buffer.from('NB10'), Buffer.alloc(12), Buffer.from(`${symbols}\0`)]);
  const at = table.length + DebugEntry.size;
  const debug = DebugEntry.encode({
    Type: CODEVIEW,
    SizeOfData: codeView.length,
    AddressOfRawData: tail + at,
    PointerToRawData: tailInFile + at,
  });
  const content = Buffer.concat([table, debug, codeView]);
  sections.push({
    Name: '.reloc',
    Characteristics: READ_ONLY_DATA,
    VirtualAddress: tail,
    VirtualSize: content.length,
    content,
  });

  const image = Buffer.alloc(tailInFile + roundUp(content.length, PAGE));
  Headers.write(image, 0, {
    e_magic: 'MZ',
    e_lfanew: 64,
    Signature: 'PE',
    Machine: processor.Machine,
    NumberOfSections: sections.length,
    SizeOfOptionalHeader: 240,
    // Executable, and aware of large addresses.
    Characteristics: 0x22,
    Magic: 0x20b,
    AddressOfEntryPoint: entry,
    BaseOfCode: PAGE,
    SectionAlignment: PAGE,
    FileAlignment: PAGE,
    SizeOfImage: tail + roundUp(content.length, PAGE),
    SizeOfHeaders: PAGE,
    Subsystem: subsystems[kind],
    // NX_COMPAT.
    DllCharacteristics: 0x100,
    NumberOfRvaAndSizes: 16,
    BaseRelocation: {address: tail, size: table.length},
    Debug: {address: tail + table.length, size: DebugEntry.size},
  });
  let PointerToRawData = PAGE;
  for (const [index, section] of sections.entries()) {
    const SizeOfRawData = roundUp(section.content.length, PAGE);
    Section.write(image, Headers.size + index * Section.size, {...section, SizeOfRawData, PointerToRawData});
    section.content.copy(image, PointerToRawData);
    PointerToRawData += SizeOfRawData;
  }
  return image;
}

function relocations(elf: Buffer, relative: number): {offset: number; addend: number}[] {
  const {shoff, shnum, shentsize} = ElfHeader.read(elf, 0);
  const all = Array.from({length: shnum}, (_, index) => ElfSection.read(elf, shoff + index * shentsize))
    .filter(({type}) => type === SHT_RELA)
    .flatMap(({offset, size}) =>
      Array.from({length: size / Rela.size}, (_, index) => Rela.read(elf, offset + index * Rela.size)),
    );
  const other = all.find(({info}) => info !== relative);
  if (other !== undefined)
    throw new Error(`PE cannot express the ELF relocation 0x${other.info.toString(16)}`);
  return all;
}
