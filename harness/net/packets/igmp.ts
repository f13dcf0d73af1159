// IGMP, versions 1 and 2 (RFC 2236, 2).
import {be16, named, struct, u8} from '../../../images/struct.ts';
import {ip} from './address.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';

const igmpTypes = {query: 0x11, 'v1-report': 0x12, 'v2-report': 0x16, leave: 0x17};
export const allSystems = '224.0.0.1';
export const allRouters = '224.0.0.2';

const message = struct({
  type: named(u8, igmpTypes),
  /** In tenths of a second. It is zero in a version 1 query. */
  maxResponseTime: u8,
  checksum: be16,
  group: ip,
});
export type Igmp = ReturnType<typeof message.read>;

export function decodeIgmp(bytes: Buffer, defects: Defect[]): Igmp | undefined {
  if (!lengthFits(defects, 'ip4.payload.length', bytes.length, message.size)) return undefined;
  const igmp = message.read(bytes);
  verifyChecksum(defects, 'igmp.checksum', igmp.checksum, bytes);
  return igmp;
}

export function encodeIgmp(igmp: Pick<Igmp, 'type' | 'group'> & Partial<Igmp>): Buffer {
  const bytes = message.encode({...igmp, checksum: 0});
  bytes.writeUInt16BE(igmp.checksum ?? checksum(bytes), message.offsetOf('checksum'));
  return bytes;
}
