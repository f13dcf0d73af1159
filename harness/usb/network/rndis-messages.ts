// The messages of Remote NDIS ([MS-RNDIS], 2.2). Every field is 32 bits.
import {bytes, struct, u32} from '../../../images/struct.ts';
import {words} from './cdc.ts';
import {type Framing, longestFrame} from './framing.ts';

export const messageTypes = {
  PACKET: 1,
  INITIALIZE: 2,
  HALT: 3,
  QUERY: 4,
  SET: 5,
  RESET: 6,
  INDICATE_STATUS: 7,
  KEEPALIVE: 8,
};
export const COMPLETION = 0x8000_0000;
export const statuses = {
  SUCCESS: 0,
  MEDIA_CONNECT: 0x4001_000b,
  MEDIA_DISCONNECT: 0x4001_000c,
  NOT_SUPPORTED: 0xc000_00bb,
  INVALID_DATA: 0xc001_0015,
};

const head = {type: u32, length: u32};
const Head = struct(head);
export const Request = struct({...head, id: u32});
/** A query or a set. */
export const OidRequest = struct({
  ...head,
  id: u32,
  oid: u32,
  dataLength: u32,
  dataOffset: u32,
  reserved: u32,
});
export const QueryCompletion = struct({id: u32, status: u32, dataLength: u32, dataOffset: u32});
export const InitializeCompletion = struct({
  id: u32,
  status: u32,
  majorVersion: u32,
  minorVersion: u32,
  deviceFlags: u32,
  medium: u32,
  maxPacketsPerTransfer: u32,
  maxTransferSize: u32,
  packetAlignmentFactor: u32,
  reserved: bytes(8),
});
const PacketBody = struct({dataOffset: u32, dataLength: u32, outOfBand: bytes(28)});

export const longestMessage = Head.size + PacketBody.size + longestFrame;

export function message(type: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([words(type, Head.size + body.length), body]);
}

/** Offsets count from the end of the type and the length. Undefined if the data is not inside the message. */
export function dataOf(
  whole: Buffer,
  {dataOffset, dataLength}: {dataOffset: number; dataLength: number},
): Buffer | undefined {
  const data = whole.subarray(Head.size + dataOffset).subarray(0, dataLength);
  return data.length === dataLength ? data : undefined;
}

export function packetMessage(frame: Buffer): Buffer {
  return message(
    messageTypes.PACKET,
    PacketBody.encode({dataOffset: PacketBody.size, dataLength: frame.length}),
    frame,
  );
}

export const rndisFraming: Framing = {
  longest: longestMessage,
  lengthOf(start) {
    const found = start.length < Head.size ? undefined : Head.read(start, 0);
    return found?.type === messageTypes.PACKET ? found.length : undefined;
  },
  unwrap(unit) {
    if (unit.length < Head.size + PacketBody.size) return `a message of ${unit.length} bytes`;
    const {type, length} = Head.read(unit, 0);
    if (type !== messageTypes.PACKET) return `a message of type ${type} on the data pipe`;
    if (length !== unit.length) return `${unit.length} bytes of a message of ${length}`;
    const frame = dataOf(unit, PacketBody.read(unit, Head.size));
    return frame === undefined ? 'a frame that ends outside its message' : [frame];
  },
};
