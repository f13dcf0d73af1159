// The commands, sense codes and data of SPC-4, SBC-3 and UFI 1.0 that a boot disk needs.
import {be16, be24, be32, be64, bytes, struct, text, u8} from '../../../images/struct.ts';

const opcodes = {
  'TEST UNIT READY': 0x00,
  'REZERO UNIT': 0x01,
  'REQUEST SENSE': 0x03,
  INQUIRY: 0x12,
  'MODE SENSE(6)': 0x1a,
  'START STOP UNIT': 0x1b,
  'SEND DIAGNOSTIC': 0x1d,
  'PREVENT ALLOW MEDIUM REMOVAL': 0x1e,
  'READ FORMAT CAPACITIES': 0x23,
  'READ CAPACITY(10)': 0x25,
  'READ(10)': 0x28,
  'WRITE(10)': 0x2a,
  'SEEK(10)': 0x2b,
  'WRITE AND VERIFY(10)': 0x2e,
  'VERIFY(10)': 0x2f,
  'SYNCHRONIZE CACHE(10)': 0x35,
  'MODE SENSE(10)': 0x5a,
  'READ(16)': 0x88,
  'WRITE(16)': 0x8a,
  'READ CAPACITY(16)': 0x9e,
  'READ(12)': 0xa8,
  'WRITE(12)': 0xaa,
};
export type CommandName = keyof typeof opcodes;
export const commandNames = Object.keys(opcodes) as [CommandName, ...CommandName[]];
const byOpcode = new Map(commandNames.map(name => [opcodes[name], name]));

export interface Command {
  lun: number;
  /** Undefined if we do not know the opcode. */
  name: CommandName | undefined;
  /** The command descriptor block (CDB), padded to 16 bytes. */
  block: Buffer;
}

export function commandOf(lun: number, block: Buffer): Command {
  return {lun, name: byOpcode.get(block[0] ?? -1), block: Buffer.concat([block], 16)};
}

/** What the log calls it. */
export const titleOf = ({name, block}: Command): string => name ?? `opcode 0x${block.toString('hex', 0, 1)}`;

export interface Sense {
  key: number;
  asc?: number | undefined;
  ascq?: number | undefined;
}

export const senses = {
  'no-sense': {key: 0x0},
  'becoming-ready': {key: 0x2, asc: 0x04, ascq: 0x01},
  'no-medium': {key: 0x2, asc: 0x3a},
  'medium-error': {key: 0x3, asc: 0x11},
  'hardware-error': {key: 0x4, asc: 0x44},
  'invalid-command': {key: 0x5, asc: 0x20},
  'out-of-range': {key: 0x5, asc: 0x21},
  'invalid-field': {key: 0x5, asc: 0x24},
  'invalid-lun': {key: 0x5, asc: 0x25},
  'removal-prevented': {key: 0x5, asc: 0x53, ascq: 0x02},
  'medium-changed': {key: 0x6, asc: 0x28},
  'power-on': {key: 0x6, asc: 0x29},
  'write-protected': {key: 0x7, asc: 0x27},
  'data-phase-error': {key: 0xb, asc: 0x4b},
} satisfies Record<string, Sense>;

const head = {opcode: u8, flags: u8};
const Block6 = struct({...head, lba: be16, length: u8});
const Block10 = struct({...head, lba: be32, group: u8, length: be16});
const Block12 = struct({...head, lba: be32, length: be32});
const Block16 = struct({...head, lba: be64, length: be32});
export const InquiryBlock = struct({...head, page: u8, length: be16});

export interface Fields {
  flags: number;
  lba: number;
  /** In blocks for a transfer, else the allocation length. */
  length: number;
}

/** The opcode's top three bits give the block's layout (SPC-4, the group code). */
export function fieldsOf({block}: Command): Fields {
  const layouts = [Block6, Block10, Block10, undefined, Block16, Block12];
  return (layouts[block.readUInt8(0) >> 5] ?? Block6).read(block, 0);
}

export const InquiryData = struct({
  deviceType: u8,
  removable: u8,
  version: u8,
  responseFormat: u8,
  additionalLength: u8,
  flags: bytes(3),
  vendor: text(8),
  product: text(16),
  revision: text(4),
});
export const SenseData = struct({
  responseCode: u8,
  obsolete: u8,
  key: u8,
  information: be32,
  additionalLength: u8,
  commandSpecific: be32,
  asc: u8,
  ascq: u8,
  rest: bytes(4),
});
export const ModeHeader6 = struct({dataLength: u8, mediumType: u8, deviceSpecific: u8, descriptorLength: u8});
export const ModeHeader10 = struct({dataLength: be16, mediumType: u8, deviceSpecific: u8, rest: bytes(4)});
export const Capacity10 = struct({lastLba: be32, blockLength: be32});
export const Capacity16 = struct({lastLba: be64, blockLength: be32, rest: bytes(20)});
export const FormatCapacities = struct({listLength: be32, blocks: be32, code: u8, blockLength: be24});
