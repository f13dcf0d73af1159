// ICMP (RFC 792).
import {be16, named, struct, u8} from '../../../images/struct.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';

export const icmpTypes = {
  'echo-reply': 0,
  'destination-unreachable': 3,
  redirect: 5,
  'echo-request': 8,
  'time-exceeded': 11,
  'parameter-problem': 12,
};
export const unreachableCodes = {net: 0, host: 1, protocol: 2, port: 3};

export interface Icmp {
  type: keyof typeof icmpTypes | number;
  code: number;
  checksum: number;
  /** With `sequence`, the second word of the header, whatever the type. */
  identifier: number;
  sequence: number;
  payload: Buffer;
}

const header = struct<Omit<Icmp, 'payload'>>({
  type: named(u8, icmpTypes),
  code: u8,
  checksum: be16,
  identifier: be16,
  sequence: be16,
});

export function decodeIcmp(bytes: Buffer, defects: Defect[]): Icmp | undefined {
  if (!lengthFits(defects, 'ip4.payload.length', bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  verifyChecksum(defects, 'icmp.checksum', fields.checksum, bytes);
  return Object.assign(fields, {payload: bytes.subarray(header.size)});
}

export function encodeIcmp(icmp: Pick<Icmp, 'type' | 'payload'> & Partial<Icmp>): Buffer {
  const bytes = header.encode({...icmp, checksum: 0}, icmp.payload);
  bytes.writeUInt16BE(icmp.checksum ?? checksum(bytes), header.offsetOf('checksum'));
  return bytes;
}
