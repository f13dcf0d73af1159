// One program that a guest may run: its instructions, by which it is recognised, and its statements.
import {layOutPe, readPeHeaders} from '../../images/pe.ts';
import {messageOf} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import type {Platform} from '../platform/platform.ts';
import {type Code, codeIn, isElf} from '../symbols/elf.ts';
import {stemOf} from '../symbols/images.ts';
import type {SymbolPlaces} from '../symbols/places.ts';
import {findSymbols, readRegularFile, staleNote} from '../symbols/symbols.ts';
import {symbolsPath} from '../uefi/handles/image-name.ts';
import {Statements} from './statements.ts';

/** More than any EFI program has between its first instruction and its last. */
const largestCode = 2 ** 26;

/** Offsets count from a program's first instruction. */
export class Program {
  readonly name: string;
  readonly sha256: string;
  /**
   * Whether efirig has seen the very file that the guest was given. If not, it has only a symbol file, which may be
   * that of another build.
   */
  readonly isGiven: boolean;
  readonly code: Buffer;
  readonly entryOffset: number;
  /** Where the linker wrote it. In a Build tree that tells the module's folder. */
  linkedAs: string | undefined;
  statements: Statements | undefined;
  /** Why the symbol file that was found gave no `statements`. */
  problem: string | undefined;
  /** The program's own address of its first instruction. */
  readonly #start: number;
  /** Not 0 for each byte of `code` that depends on where the program is loaded. */
  readonly #isRelocated: Buffer;

  private constructor(name: string, {entry, sections, relocated}: Code, isGiven: boolean) {
    const start = Math.min(entry, ...sections.map(({address}) => address));
    const end = Math.max(entry, ...sections.map(({address, bytes}) => address + bytes.length));
    this.code = Buffer.alloc(Math.min(end - start, largestCode));
    this.#isRelocated = Buffer.alloc(this.code.length);
    for (const {address, bytes} of sections) bytes.copy(this.code.subarray(address - start));
    for (const {address, size} of relocated)
      if (address >= start) this.#isRelocated.subarray(address - start, address - start + size).fill(1);
    this.name = name;
    this.sha256 = sha256Of(this.code);
    this.isGiven = isGiven;
    this.entryOffset = entry - start;
    this.#start = start;
  }

  /** Nothing unless `file` is a PE image. `path` names it, unless it has a name of its own. */
  static async ofImage(
    path: string,
    file: Buffer,
    places: SymbolPlaces,
    platform: Platform,
  ): Promise<Program | undefined> {
    const headers = readPeHeaders(file);
    if (headers === undefined) return undefined;
    const {memory, relocated} = layOutPe(file, headers);
    const read = async (address: number, size: number): Promise<Buffer> => {
      const bytes = Buffer.alloc(size);
      if (address >= 0) memory.subarray(address).copy(bytes);
      return bytes;
    };
    const {entry} = headers;
    const sections = headers.sections
      .filter(({isCode}) => isCode)
      .map(({address, size}) => ({address, bytes: memory.subarray(address, address + size)}));
    const linkedAs = (await symbolsPath({read}, 0, memory.length)) || undefined;
    const name = stemOf(linkedAs ?? path);
    const program = new Program(name, {entry, sections, relocated}, true);
    program.linkedAs = linkedAs;
    const {found, stale} = await findSymbols({name, linkedAs, base: 0, entry}, places, {read, platform});
    if (found) await program.#readStatements(found.path, found.elf, found.offset);
    else if (stale) program.problem = staleNote(stale, program);
    return program;
  }

  /** For a program that may lie where efirig does not look, such as in a disk image. Nothing unless it has statements. */
  static async ofSymbolFile(path: string, {processor}: Platform): Promise<Program | undefined> {
    const elf = await readRegularFile(path);
    if (elf === undefined || !isElf(elf)) return undefined;
    const program = new Program(stemOf(path), codeIn(elf, processor), false);
    await program.#readStatements(path, elf, 0);
    return program.statements && program;
  }

  /** Whether `bytes` are its instructions at `offset`. */
  has(offset: number, bytes: Buffer): boolean {
    for (let index = 0; index < bytes.length; index++)
      if (bytes[index] !== this.code[offset + index] && !this.#isRelocated[offset + index]) return false;
    return true;
  }

  /** `shift` leads from an address in the symbol file to the program's own. */
  async #readStatements(path: string, elf: Buffer, shift: number): Promise<void> {
    try {
      this.statements = await Statements.read(path, elf, shift - this.#start);
      if (this.statements === undefined) this.problem = `${path} has no line table; compile with -g`;
    } catch (error) {
      this.problem = `the line table of ${path} cannot be read: ${messageOf(error)}`;
    }
  }
}
