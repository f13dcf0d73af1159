// NCM's 16-bit transfer blocks (CDC NCM 1.0, 3.2 and 3.3).
import {struct, text, u16} from '../../../images/struct.ts';
import type {Framing} from './framing.ts';

const Header = struct({signature: text(4), headerLength: u16, sequence: u16, blockLength: u16, table: u16});
const Table = struct({signature: text(4), length: u16, next: u16});
const Entry = struct({index: u16, length: u16});

export const longestBlock = 16_384;
export const alignment = 4;

const aligned = (offset: number): number => Math.ceil(offset / alignment) * alignment;
// A null entry ends the table.
const tableLength = (count: number): number => Table.size + (count + 1) * Entry.size;

export function blockLength(frames: readonly Buffer[]): number {
  return frames.reduce((end, {length}) => aligned(end) + length, Header.size + tableLength(frames.length));
}

export function encodeBlock(frames: readonly Buffer[], sequence: number): Buffer {
  const block = Buffer.alloc(blockLength(frames));
  const [table, length] = [Header.size, tableLength(frames.length)];
  Header.write(block, 0, {
    signature: 'NCMH',
    headerLength: Header.size,
    sequence,
    blockLength: block.length,
    table,
  });
  Table.write(block, table, {signature: 'NCM0', length});
  let index = table + length;
  for (const [number, frame] of frames.entries()) {
    Entry.write(block, table + Table.size + number * Entry.size, {index, length: frame.length});
    index = aligned(index + frame.copy(block, index));
  }
  return block;
}

function decodeBlock(block: Buffer): Buffer[] | string {
  if (block.length < Header.size) return `a block of ${block.length} bytes`;
  const header = Header.read(block, 0);
  if (header.signature !== 'NCMH' || header.headerLength !== Header.size) return 'a block with no NTH16';
  if (header.blockLength > block.length) return `${block.length} bytes of a block of ${header.blockLength}`;
  const frames: Buffer[] = [];
  // Tables and frames that overlap, or form a loop, would make much traffic of few bytes.
  let room = block.length - Header.size;
  let at = header.table;
  do {
    if (at < Header.size || at % alignment !== 0 || at + Table.size > block.length)
      return `an NDP16 at ${at}`;
    const {signature, length, next} = Table.read(block, at);
    if (signature !== 'NCM0') return `an NDP16 at ${at} whose signature is not NCM0`;
    if (length < tableLength(1) || length % Entry.size !== 0 || at + length > block.length)
      return `an NDP16 of ${length} bytes at ${at}`;
    room -= length;
    for (let offset = Table.size; offset < length; offset += Entry.size) {
      const entry = Entry.read(block, at + offset);
      if (entry.index === 0 || entry.length === 0) break;
      if (entry.index + entry.length > block.length) return 'a datagram that ends outside its block';
      frames.push(block.subarray(entry.index, entry.index + entry.length));
      room -= entry.length;
    }
    if (room < 0) return 'a block whose parts overlap';
    at = next;
  } while (at !== 0);
  return frames;
}

export const ncmFraming: Framing = {
  longest: longestBlock,
  // 3.2.1: a length of zero leaves the end to a short packet.
  lengthOf(start) {
    const header = start.length < Header.size ? undefined : Header.read(start, 0);
    return header?.signature === 'NCMH' ? header.blockLength : undefined;
  },
  unwrap: decodeBlock,
};
