// The guest's code that has run, as TCG logs it. TCG translates a block of instructions, up to the next jump, just
// before it first runs. It logs nothing when the block runs again, so the log is small and says nothing of how often.
import {createReadStream} from 'node:fs';
import {stat} from 'node:fs/promises';

export const translationLogItem = 'in_asm';

export interface Block {
  address: number;
  code: Buffer;
}

/** Packed blocks follow each other in the order in which they first ran: the address, the length, and the code. */
const [addressSize, lengthSize] = [8, 2];
const headerSize = addressSize + lengthSize;

const blockOpening = '\nIN:';
/**
 * "0x0000fff0:  0f 20 c0   movl …", or "0x00001000:  d503207f  wfi" where every instruction is a little-endian word.
 * From a QEMU with no disassembler, "0x0000fff0:" and then "OBJD-T: 0f20c0".
 */
const codeLine = /^(?:0x[\da-f]+: (?: ([\da-f]{8})|((?: [\da-f]{2})+))|OBJD-T: ([\da-f]+))/gm;

/** Gives the blocks packed. A log that is no regular file cannot be read back, and gives none. */
export async function readTranslationLog(path: string): Promise<Buffer> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) return Buffer.alloc(0);
  const packed: Buffer[] = [];
  let unfinished = '\n';
  for await (const piece of createReadStream(path, {encoding: 'latin1', highWaterMark: 2 ** 20})) {
    const entries = `${unfinished}${piece}`.split(blockOpening);
    unfinished = entries.pop() ?? '';
    packed.push(packBlocks(entries.flatMap(blockIn)));
  }
  return Buffer.concat([...packed, packBlocks(blockIn(unfinished))]);
}

function blockIn(entry: string): Block[] {
  const address = Number(/^0x[\da-f]+(?=:)/m.exec(entry)?.[0]);
  // A larger address is one of an operating system's.
  if (!Number.isSafeInteger(address)) return [];
  let hex = '';
  for (const [, word, spaced, joined] of entry.matchAll(codeLine))
    hex += word ? word.replace(/(..)(..)(..)(..)/, '$4$3$2$1') : (spaced ?? joined);
  const code = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  if (code.length === 0) return [];
  // The log does not say how far a block got before a triple fault.
  return [{address, code: entry.includes('\nTriple fault') ? code.subarray(0, 1) : code}];
}

function packBlocks(blocks: readonly Block[]): Buffer {
  const packed = Buffer.alloc(blocks.reduce((size, {code}) => size + headerSize + code.length, 0));
  let at = 0;
  for (const {address, code} of blocks) {
    at = packed.writeUInt16LE(code.length, packed.writeDoubleLE(address, at));
    at += code.copy(packed, at);
  }
  return packed;
}

export function unpackBlocks(packed: Buffer): Block[] {
  const blocks: Block[] = [];
  for (let at = 0; at < packed.length; ) {
    const end = at + headerSize + packed.readUInt16LE(at + addressSize);
    blocks.push({address: packed.readDoubleLE(at), code: packed.subarray(at + headerSize, end)});
    at = end;
  }
  return blocks;
}
