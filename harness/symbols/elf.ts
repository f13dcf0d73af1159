// Whether an ELF file is the one that a loaded image was made from (System V ABI, chapter 4).
import {bytes, struct, text, u16, u32, u64} from '../../images/struct.ts';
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
const littleEndian64 = '\x7fELF\x02\x01';
const [SHT_PROGBITS, SHT_RELA, SHF_EXECINSTR] = [1, 4, 4];

export function isElf(file: Buffer): boolean {
  return file.length >= Header.size && Header.read(file, 0).magic === littleEndian64;
}

/**
 * What to add to an address in the file to get the one in the guest, if the file's code is the image's.
 * No time stamp or build id would do: GenFw clears the one and drops the other.
 */
export async function loadOffset(
  elf: Buffer,
  image: Image,
  memory: GuestMemory,
): Promise<number | undefined> {
  const {entry, shoff, shnum, shentsize} = Header.read(elf, 0);
  // A file that is still being written, or was cut short.
  if (shentsize < Section.size || shoff + shnum * shentsize > elf.length) return undefined;
  const sections = Array.from({length: shnum}, (_, index) => Section.read(elf, shoff + index * shentsize));
  const content = ({offset, size}: {offset: number; size: number}): Buffer =>
    elf.subarray(offset, offset + size);
  // The converter may have moved the code, to make room for the PE headers. The entry point moved with it.
  const offset = image.base + image.entry - entry;
  const code = sections.filter(({type, flags}) => type === SHT_PROGBITS && (flags & SHF_EXECINSTR) !== 0);
  for (const section of code) {
    const expected = content(section);
    const loaded = await memory.read(offset + section.addr, expected.length);
    // The converter and the loader rewrite the places that have a relocation.
    const tables = sections.filter(
      ({type, info}) => type === SHT_RELA && (info === 0 || sections[info] === section),
    );
    for (const table of tables.map(content)) {
      for (let at = 0; at + Rela.size <= table.length; at += Rela.size) {
        const {offset: address, type} = Rela.read(table, at);
        const place = address - section.addr;
        const size = memory.platform.processor.wideRelocations.includes(type) ? 8 : 4;
        if (place >= 0 && place < expected.length) expected.copy(loaded, place, place, place + size);
      }
    }
    if (!loaded.equals(expected)) return undefined;
  }
  return code.length > 0 ? offset : undefined;
}
