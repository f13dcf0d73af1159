// Ethernet II (RFC 894), with no frame check sequence, as QEMU carries it.
import {be16, named, struct} from '../../../images/struct.ts';
import {mac} from './address.ts';
import {type Defect, lengthFits} from './defect.ts';

export const etherTypes = {ip4: 0x0800, arp: 0x0806, ip6: 0x86dd};
export const mtu = 1500;
const shortestFrame = 60;

export interface Ethernet {
  destination: string;
  source: string;
  etherType: keyof typeof etherTypes | number;
  /** With any padding. */
  payload: Buffer;
}

const header = struct<Omit<Ethernet, 'payload'>>({
  destination: mac,
  source: mac,
  etherType: named(be16, etherTypes),
});

export function decodeEthernet(bytes: Buffer, defects: Defect[]): Ethernet | undefined {
  if (!lengthFits(defects, 'bytes.length', bytes.length, header.size)) return undefined;
  return Object.assign(header.read(bytes), {payload: bytes.subarray(header.size)});
}

export function encodeEthernet(frame: Ethernet): Buffer {
  const padding = Math.max(0, shortestFrame - header.size - frame.payload.length);
  return padding === 0
    ? header.encode(frame, frame.payload)
    : header.encode(frame, frame.payload, Buffer.alloc(padding));
}
