// The code in an ELF file, and whether a loaded image was made from it (System V ABI, chapter 4).
import {inflateSync} from 'node:zlib';
import {ImageError} from '../../images/image-error.ts';
import type {Extent} from '../../images/pe.ts';
import {bytes, struct, text, u16, u32, u64} from '../../images/struct.ts';
import type {Processor} from '../platform/processor.ts';
import type {Image} from './images.ts';
import type {GuestMemory} from './memory.ts';

const Header = struct({
  magic: text(6),
  rest: bytes(18),
  entry: u64,
  phoff: u64,
  shoff: u64,
  sizes: bytes(10),
  shentsize: u16,
  shnum: u16,
  shstrndx: u16,
});
const Section = struct({
  name: u32,
  type: u32,
  flags: u64,
  addr: u64,
  offset: u64,
  size: u64,
  link: u32,
  info: u32,
});
const Rela = struct({offset: u64, type: u32, symbol: u32, addend: u64});
const CompressionHeader = struct({type: u32, reserved: u32, size: u64, alignment: u64});
const littleEndian64 = '\x7fELF\x02\x01';
const [SHT_PROGBITS, SHT_RELA, SHF_EXECINSTR, SHF_COMPRESSED] = [1, 4, 4, 0x800];

export function isElf(file: Buffer): boolean {
  return file.length >= Header.size && Header.read(file, 0).magic === littleEndian64;
}

type SectionHeader = ReturnType<typeof Section.read>;

function sectionsOf(elf: Buffer): SectionHeader[] {
  if (!isElf(elf)) return [];
  const {shoff, shnum, shentsize} = Header.read(elf, 0);
  // A file that is still being written, or was cut short.
  if (shentsize < Section.size || shoff + shnum * shentsize > elf.length) return [];
  return Array.from({length: shnum}, (_, index) => Section.read(elf, shoff + index * shentsize));
}

const contentOf = (elf: Buffer, {offset, size}: SectionHeader): Buffer => elf.subarray(offset, offset + size);

export function sectionNamed(elf: Buffer, wanted: string): Buffer | undefined {
  const sections = sectionsOf(elf);
  if (sections.length === 0) return undefined;
  const namesAt = sections[Header.read(elf, 0).shstrndx]?.offset ?? 0;
  const section = sections.find(
    ({name}) => elf.toString('latin1', namesAt + name, namesAt + name + wanted.length + 1) === `${wanted}\0`,
  );
  if (section === undefined) return undefined;
  const content = contentOf(elf, section);
  if ((section.flags & SHF_COMPRESSED) === 0) return content;
  try {
    return inflateSync(content.subarray(CompressionHeader.size));
  } catch {
    throw new ImageError(`${wanted} is damaged, or compressed in another way than by zlib`);
  }
}

/** A program's instructions, by its own addresses. */
export interface Code {
  entry: number;
  sections: {address: number; bytes: Buffer}[];
  /** The places that may hold other bytes once the program has been loaded. */
  relocated: Extent[];
}

export function codeIn(elf: Buffer, {wideRelocations}: Processor): Code {
  const all = sectionsOf(elf);
  const code = all.filter(({type, flags}) => type === SHT_PROGBITS && (flags & SHF_EXECINSTR) !== 0);
  const tables = all.filter(
    ({type, info}) => type === SHT_RELA && (info === 0 || code.some(each => each === all[info])),
  );
  const relocated: Extent[] = [];
  for (const table of tables.map(each => contentOf(elf, each))) {
    for (let at = 0; at + Rela.size <= table.length; at += Rela.size) {
      const {offset, type} = Rela.read(table, at);
      relocated.push({address: offset, size: wideRelocations.includes(type) ? 8 : 4});
    }
  }
  const sections = code.map(section => ({address: section.addr, bytes: contentOf(elf, section)}));
  return {entry: Header.read(elf, 0).entry, sections, relocated};
}

/** Where an image lies: in a guest, or laid out on the host. */
export type ImageMemory = Pick<GuestMemory, 'read' | 'platform'>;

/**
 * What to add to an address in the file to get the one in memory, if the file's code is the image's.
 * No time stamp or build id would do: GenFw clears the one and drops the other.
 */
export async function loadOffset(
  elf: Buffer,
  image: Pick<Image, 'base' | 'entry'>,
  memory: ImageMemory,
): Promise<number | undefined> {
  const {entry, sections, relocated} = codeIn(elf, memory.platform.processor);
  // The converter may have moved the code, to make room for the PE headers. The entry point moved with it.
  const offset = image.base + image.entry - entry;
  for (const {address: start, bytes: expected} of sections) {
    const loaded = await memory.read(offset + start, expected.length);
    // The converter and the loader rewrite the places that have a relocation.
    for (const {address, size} of relocated) {
      const place = address - start;
      if (place >= 0 && place < expected.length) expected.copy(loaded, place, place, place + size);
    }
    if (!loaded.equals(expected)) return undefined;
  }
  return sections.length > 0 ? offset : undefined;
}
