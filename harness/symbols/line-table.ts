// Which source line each part of an ELF file's code was made from, by its line table (DWARF 5, 6.2; versions 2 to 5).
//
// No tool does this for us: with link-time optimisation binutils loses the file of some lines, and those who build
// with GCC may not have LLVM's. A test holds this reader against llvm-dwarfdump.
import {posix} from 'node:path';
import {ImageError} from '../../images/image-error.ts';
import {sectionNamed} from './elf.ts';

/** Several rows may have one address. The last of them is that of the instructions there. */
export interface Row {
  address: number;
  /** Up to the next row. */
  size: number;
  /** As the compiler was given it, so it may be relative. */
  file: string;
  line: number;
  /** 0 if it is not known. */
  column: number;
  /** Whether a statement begins here. A debugger sets its breakpoints at such rows. */
  isStatement: boolean;
}

const opcodes = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  setColumn: 5,
  negateStatement: 6,
  constAddPc: 8,
  fixedAdvancePc: 9,
};
const extendedOpcodes = {endSequence: 1, setAddress: 2};
const contentTypes = {path: 1, directoryIndex: 2};
const forms = {string: 0x08, stringOffset: 0x0e, unsigned: 0x0f, lineStringOffset: 0x1f};
/** In bytes, of DW_FORM_data1, data2, data4, data8 and data16. */
const formSizes: Record<number, number> = {11: 1, 5: 2, 6: 4, 7: 8, 30: 16};

class Cursor {
  readonly bytes: Buffer;
  at: number;

  constructor(bytes: Buffer, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  #byte(): number {
    const byte = this.bytes[this.at++];
    if (byte === undefined) throw new ImageError('it is cut short');
    return byte;
  }

  /** A value of more than six bytes is not exact. */
  fixed(size: number): number {
    let value = 0;
    for (let index = 0; index < size; index++) value += this.#byte() * 256 ** index;
    return value;
  }

  /** LEB128 (DWARF 5, 7.6). */
  variable(isSigned = false): number {
    for (let [value, weight] = [0, 1]; ; weight *= 128) {
      const byte = this.#byte();
      value += (byte & 127) * weight;
      if (byte < 128) return isSigned && byte >= 64 ? value - weight * 128 : value;
    }
  }

  text(): string {
    const start = this.at;
    while (this.fixed(1) !== 0);
    return this.bytes.toString('utf8', start, this.at - 1);
  }
}

/** A section of strings, by the form that points into it. */
type Strings = Record<number, Buffer | undefined>;

/** The rows of each stretch of code, in their order. None if the file has no line table. Throws if that is damaged. */
export function readLineTable(elf: Buffer): Row[][] {
  const table = sectionNamed(elf, '.debug_line') ?? Buffer.alloc(0);
  const strings = {
    [forms.stringOffset]: sectionNamed(elf, '.debug_str'),
    [forms.lineStringOffset]: sectionNamed(elf, '.debug_line_str'),
  };
  const sequences: Row[][] = [];
  for (const cursor = new Cursor(table); cursor.at < table.length; ) {
    const length = cursor.fixed(4);
    if (cursor.at + length > table.length) throw new ImageError('a unit is longer than the table');
    for (const rows of readUnit(new Cursor(table.subarray(cursor.at, cursor.at + length)), strings))
      sequences.push(rows);
    cursor.at += length;
  }
  return sequences;
}

function readUnit(cursor: Cursor, strings: Strings): Row[][] {
  const version = cursor.fixed(2);
  // The sizes of an address and of a segment selector.
  if (version >= 5) cursor.fixed(2);
  const programAt = cursor.fixed(4) + cursor.at;
  // Link-time optimisation leaves a unit with no rows for every file that it has read.
  if (programAt === cursor.bytes.length) return [];
  const instructionSize = cursor.fixed(1);
  // The operations in an instruction, which only VLIW processors have several of.
  if (version >= 4) cursor.fixed(1);
  const startsAsStatement = cursor.fixed(1) !== 0;
  const lineBase = (cursor.fixed(1) << 24) >> 24;
  const [lineRange, firstSpecialOpcode] = [cursor.fixed(1), cursor.fixed(1)];
  const operandCounts = Array.from({length: firstSpecialOpcode - 1}, () => cursor.fixed(1));
  const files = version >= 5 ? readFiles(cursor, strings) : readFilesBeforeVersion5(cursor);
  cursor.at = programAt;

  const sequences: Row[][] = [];
  const newSequence = () => ({
    start: 0,
    address: 0,
    file: 1,
    line: 1,
    column: 0,
    isStatement: startsAsStatement,
  });
  let [state, rows] = [newSequence(), [] as Row[]];
  const endRow = (): void => {
    const last = rows.at(-1);
    if (last !== undefined) last.size = state.address - last.address;
  };
  const addRow = (): void => {
    const {address, file, line, column, isStatement} = state;
    endRow();
    rows.push({address, size: 0, file: files[file] ?? '', line, column, isStatement});
  };
  const advanceBy = (opcode: number): void => {
    state.address += Math.floor((opcode - firstSpecialOpcode) / lineRange) * instructionSize;
  };
  while (cursor.at < cursor.bytes.length) {
    const opcode = cursor.fixed(1);
    if (opcode >= firstSpecialOpcode) {
      advanceBy(opcode);
      state.line += lineBase + ((opcode - firstSpecialOpcode) % lineRange);
      addRow();
    } else if (opcode === opcodes.extended) {
      const end = cursor.variable() + cursor.at;
      const extended = cursor.fixed(1);
      if (extended === extendedOpcodes.setAddress) {
        state.address = cursor.fixed(Math.min(end - cursor.at, 8));
        if (rows.length === 0) state.start = state.address;
      } else if (extended === extendedOpcodes.endSequence) {
        endRow();
        // The linker leaves a function that it has removed in the table, at address 0.
        if (state.start !== 0) sequences.push(rows.filter(({address}) => address < state.address));
        [state, rows] = [newSequence(), []];
      }
      cursor.at = Math.max(cursor.at, end);
    } else if (opcode === opcodes.copy) addRow();
    else if (opcode === opcodes.advancePc) state.address += cursor.variable() * instructionSize;
    else if (opcode === opcodes.advanceLine) state.line += cursor.variable(true);
    else if (opcode === opcodes.setFile) state.file = cursor.variable();
    else if (opcode === opcodes.setColumn) state.column = cursor.variable();
    else if (opcode === opcodes.negateStatement) state.isStatement = !state.isStatement;
    else if (opcode === opcodes.constAddPc) advanceBy(255);
    else if (opcode === opcodes.fixedAdvancePc) state.address += cursor.fixed(2);
    else for (let left = operandCounts[opcode - 1] ?? 0; left > 0; left--) cursor.variable();
  }
  return sequences;
}

const within = (folder: string | undefined, path: string): string =>
  posix.isAbsolute(path) ? posix.normalize(path) : posix.join(folder ?? '', path);

/** The first folder is the one in which the compiler ran. */
function readFiles(cursor: Cursor, strings: Strings): string[] {
  const readValue = (form: number): string | number => {
    const [section, size] = [strings[form], formSizes[form]];
    if (section !== undefined) return new Cursor(section, cursor.fixed(4)).text();
    if (size !== undefined) return cursor.fixed(size);
    if (form === forms.string) return cursor.text();
    if (form === forms.unsigned) return cursor.variable();
    throw new ImageError(`it has the unknown form 0x${form.toString(16)}`);
  };
  const readEntries = (): {path: string; folder: number}[] => {
    const columns = Array.from(
      {length: cursor.fixed(1)},
      () => [cursor.variable(), cursor.variable()] as const,
    );
    return Array.from({length: Math.min(cursor.variable(), cursor.bytes.length)}, () => {
      const entry = new Map(columns.map(([content, form]) => [content, readValue(form)]));
      return {
        path: String(entry.get(contentTypes.path)),
        folder: Number(entry.get(contentTypes.directoryIndex)),
      };
    });
  };
  const folders = readEntries().map(({path}, index, [first]) =>
    index === 0 ? path : within(first?.path, path),
  );
  return readEntries().map(({path, folder}) => within(folders[folder], path));
}

/** Folders and files count from 1, and the table does not say where the compiler ran. */
function readFilesBeforeVersion5(cursor: Cursor): (string | undefined)[] {
  const folders = [''];
  for (let path = cursor.text(); path !== ''; path = cursor.text()) folders.push(path);
  const files: (string | undefined)[] = [undefined];
  for (let path = cursor.text(); path !== ''; path = cursor.text()) {
    const [folder, _time, _size] = [cursor.variable(), cursor.variable(), cursor.variable()];
    files.push(within(folders[folder], path));
  }
  return files;
}
