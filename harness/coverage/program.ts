// One program that a guest may run: its instructions, by which it is recognised, and its statements.
import {layOutPe, readPeHeaders} from '../../images/pe.ts';
import {sha256Of} from '../base/sha256.ts';
import type {Platform} from '../platform/platform.ts';
import {type Code, codeIn} from '../symbols/elf.ts';
import {stemOf} from '../symbols/images.ts';
import type {SymbolPlaces} from '../symbols/places.ts';
import {findSymbols, staleNote} from '../symbols/symbols.ts';
import {symbolsPath} from '../uefi/handles/image-name.ts';
import type {Statements} from './statements.ts';
import {SymbolFile} from './symbol-file.ts';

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
  symbols: SymbolFile | undefined;
  /** What to say of a symbol file that has its name, but other code. */
  staleNote: string | undefined;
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
    if (found) program.symbols = new SymbolFile(found, program.code, found.offset - program.#start, platform);
    if (stale) program.staleNote = staleNote(stale, program);
    return program;
  }

  /** For a program that may lie where efirig does not look, such as in a disk image. */
  static ofSymbolFile(path: string, elf: Buffer, platform: Platform): Program {
    const program = new Program(stemOf(path), codeIn(elf, platform.processor), false);
    program.symbols = new SymbolFile({path, elf}, program.code, -program.#start, platform);
    return program;
  }

  get statements(): Statements | undefined {
    return this.symbols?.statements;
  }

  /** Why a symbol file that was found gives no `statements`. */
  get problem(): string | undefined {
    return this.staleNote ?? this.symbols?.problem;
  }

  /** Whether `bytes` are its instructions at `offset`. */
  has(offset: number, bytes: Buffer): boolean {
    for (let index = 0; index < bytes.length; index++)
      if (bytes[index] !== this.code[offset + index] && !this.#isRelocated[offset + index]) return false;
    return true;
  }
}
