// iSCSI's protocol data units (RFC 7143, 11), without digests.
import {be16, be24, be32, bytes, named, struct, u8} from '../../images/struct.ts';

const opcodes = {
  'nop-out': 0x00,
  command: 0x01,
  'task-request': 0x02,
  login: 0x03,
  text: 0x04,
  'data-out': 0x05,
  logout: 0x06,
  'nop-in': 0x20,
  response: 0x21,
  'task-response': 0x22,
  'login-response': 0x23,
  'text-response': 0x24,
  'data-in': 0x25,
  'logout-response': 0x26,
  'ready-to-transfer': 0x31,
  reject: 0x3f,
};
const IMMEDIATE = 0x40;
export const FINAL = 0x80;
export const noTag = 0xffff_ffff;

const Header = struct({
  opcode: named(u8, opcodes),
  flags: u8,
  response: u8,
  status: u8,
  extraWords: u8,
  dataLength: be24,
  /** In a login, a `SessionId`. */
  lun: bytes(8),
  taskTag: be32,
  /** In a command, the length of data that it expects. */
  transferTag: be32,
  /** CmdSN from the initiator, StatSN from the target. */
  number: be32,
  expectedNumber: be32,
  /** In a command, its descriptor block. Else a `Tail`. */
  tail: bytes(16),
});

export const Tail = struct({
  lastCommandNumber: be32,
  /** DataSN, R2TSN or ExpDataSN. In a login response, its status in the upper half. */
  sequence: be32,
  offset: be32,
  /** A residual count, or the length that an R2T asks for. */
  count: be32,
});
export const SessionId = struct({initiatorPart: bytes(6), targetPart: be16});
export const SenseLength = struct({length: be16});

export type HeaderFields = ReturnType<typeof Header.read>;
export type Pdu = HeaderFields & {isImmediate: boolean; header: Buffer; data: Buffer};

const wordSize = 4;
const padding = (length: number): number => -length & (wordSize - 1);

export function encodePdu(fields: Partial<HeaderFields>, data: Buffer = Buffer.alloc(0)): Buffer {
  return Header.encode({...fields, dataLength: data.length}, data, Buffer.alloc(padding(data.length)));
}

export async function* readPdus(stream: AsyncIterable<Buffer>): AsyncGenerator<Pdu> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of stream) {
    held = Buffer.concat([held, chunk]);
    while (held.length >= Header.size) {
      const header = Buffer.from(held.subarray(0, Header.size));
      const isImmediate = Boolean(header.readUInt8() & IMMEDIATE);
      header.writeUInt8(header.readUInt8() & ~IMMEDIATE);
      const fields = Header.read(header);
      const start = Header.size + fields.extraWords * wordSize;
      const end = start + fields.dataLength;
      if (held.length < end + padding(end)) break;
      yield {...fields, isImmediate, header, data: held.subarray(start, end)};
      held = held.subarray(end + padding(end));
    }
  }
}

/** The keys and values of a login or text PDU (RFC 7143, 6.1). */
export function decodeKeys(data: Buffer): Map<string, string> {
  return new Map(
    [...data.toString().matchAll(/([^=\0]+)=([^\0]*)/g)].map(([, key = '', value = '']) => [key, value]),
  );
}

export function encodeKeys(keys: Iterable<[string, string]>): Buffer {
  return Buffer.from([...keys].map(([key, value]) => `${key}=${value}\0`).join(''));
}
