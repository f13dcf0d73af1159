// ICMPv6 (RFC 4443).
import {be16, named, struct, u8} from '../../../images/struct.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';
import type {IpEnds} from './ip.ts';
import {pseudoHeader6} from './ip6.ts';

export const icmp6Types = {
  'destination-unreachable': 1,
  'packet-too-big': 2,
  'time-exceeded': 3,
  'parameter-problem': 4,
  'echo-request': 128,
  'echo-reply': 129,
  'listener-query': 130,
  'listener-report': 131,
  'listener-done': 132,
  'router-solicitation': 133,
  'router-advertisement': 134,
  'neighbour-solicitation': 135,
  'neighbour-advertisement': 136,
  redirect: 137,
};
export const unreachableCodes6 = {net: 0, beyondScope: 2, host: 3, port: 4};

export interface Icmp6 {
  type: keyof typeof icmp6Types | number;
  code: number;
  checksum: number;
  /** With `sequence`, the second word of the header, whatever the type. */
  identifier: number;
  sequence: number;
  payload: Buffer;
}

const header = struct<Omit<Icmp6, 'payload'>>({
  type: named(u8, icmp6Types),
  code: u8,
  checksum: be16,
  identifier: be16,
  sequence: be16,
});
export const icmp6HeaderSize = header.size;

/** Section 2.1: the others are informational. */
export function isIcmp6Error({type}: Pick<Icmp6, 'type'>): boolean {
  return (typeof type === 'number' ? type : icmp6Types[type]) < icmp6Types['echo-request'];
}

export function decodeIcmp6(bytes: Buffer, ends: IpEnds, defects: Defect[]): Icmp6 | undefined {
  if (!lengthFits(defects, 'ip6.payload.length', bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  verifyChecksum(
    defects,
    'icmp6.checksum',
    fields.checksum,
    pseudoHeader6(ends, 'icmp6', bytes.length),
    bytes,
  );
  return Object.assign(fields, {payload: bytes.subarray(header.size)});
}

export function encodeIcmp6(icmp: Pick<Icmp6, 'type' | 'payload'> & Partial<Icmp6>, ends: IpEnds): Buffer {
  const bytes = header.encode({...icmp, checksum: 0}, icmp.payload);
  const sum = icmp.checksum ?? checksum(pseudoHeader6(ends, 'icmp6', bytes.length), bytes);
  bytes.writeUInt16BE(sum, header.offsetOf('checksum'));
  return bytes;
}
