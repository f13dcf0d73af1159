// UDP (RFC 768).
import {be16, struct} from '../../../images/struct.ts';
import {isIp6} from './address6.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';
import {type IpEnds, payloadLengthField, pseudoHeader} from './ip.ts';

export interface Udp {
  sourcePort: number;
  destinationPort: number;
  length: number;
  checksum: number;
  payload: Buffer;
}

export type UdpDraft = Pick<Udp, 'sourcePort' | 'destinationPort' | 'payload'> & Partial<Udp>;

const header = struct({sourcePort: be16, destinationPort: be16, length: be16, checksum: be16});
const noChecksum = 0;

export function decodeUdp(bytes: Buffer, ends: IpEnds, defects: Defect[]): Udp | undefined {
  if (!lengthFits(defects, payloadLengthField(ends), bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  // RFC 8200, 8.1: only IPv4 lets a sender leave it out.
  if (fields.checksum === noChecksum && isIp6(ends.source))
    defects.push({rule: 'checksum', field: 'udp.checksum', expected: 'a checksum', actual: '0x0000'});
  // The stated length must be exactly that of the IP payload.
  if (
    lengthFits(defects, 'udp.length', fields.length, bytes.length, bytes.length) &&
    fields.checksum !== noChecksum
  ) {
    verifyChecksum(defects, 'udp.checksum', fields.checksum, pseudoHeader(ends, 'udp', bytes.length), bytes);
  }
  return Object.assign(fields, {payload: bytes.subarray(header.size)});
}

export function encodeUdp(udp: UdpDraft, ends: IpEnds): Buffer {
  const {sourcePort, destinationPort, payload, length = header.size + payload.length} = udp;
  const bytes = header.encode({sourcePort, destinationPort, length}, payload);
  // A sum of zero is sent as all ones, since zero means that there is none.
  const sum = udp.checksum ?? (checksum(pseudoHeader(ends, 'udp', bytes.length), bytes) || 0xffff);
  bytes.writeUInt16BE(sum, header.offsetOf('checksum'));
  return bytes;
}
