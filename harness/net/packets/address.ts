// Addresses are text everywhere outside the codecs: `52:54:00:12:34:56` in lower case, and `192.0.2.1`.
import type {Field} from '../../../images/struct.ts';

export const broadcastMac = 'ff:ff:ff:ff:ff:ff';
export const zeroMac = '00:00:00:00:00:00';
export const broadcastIp = '255.255.255.255';
export const zeroIp = '0.0.0.0';

const dot = '.'.charCodeAt(0);
const digitZero = '0'.charCodeAt(0);
const hex = Array.from({length: 256}, (_, byte) => byte.toString(16).padStart(2, '0'));

export function readMac(bytes: Buffer, offset: number): string {
  let text = '';
  for (let index = 0; index < 6; index++) text += `${index ? ':' : ''}${hex[bytes[offset + index] ?? 0]}`;
  return text;
}

export function macBytes(mac: string): Buffer {
  return Buffer.from(mac.replaceAll(':', ''), 'hex');
}

export function readIp(bytes: Buffer, offset: number): string {
  return `${bytes[offset]}.${bytes[offset + 1]}.${bytes[offset + 2]}.${bytes[offset + 3]}`;
}

export function ipBytes(ip: string): Buffer {
  return Buffer.from(ip.split('.').map(Number));
}

/** It runs several times for each frame, so it allocates nothing. */
export function ipNumber(ip: string): number {
  let [number, part] = [0, 0];
  for (let index = 0; index < ip.length; index++) {
    const code = ip.charCodeAt(index);
    if (code !== dot) part = part * 10 + code - digitZero;
    else {
      number = number * 256 + part;
      part = 0;
    }
  }
  return (number * 256 + part) >>> 0;
}

export const mac: Field<string> = {
  size: 6,
  read: readMac,
  write: (bytes, offset, value) => bytes.set(macBytes(value), offset),
};

export const ip: Field<string> = {
  size: 4,
  read: readIp,
  write: (bytes, offset, value) => bytes.writeUInt32BE(ipNumber(value), offset),
};

/** Broadcast or multicast. */
export function isGroupMac(mac: string): boolean {
  return (Number.parseInt(mac, 16) & 1) === 1;
}

export function isMulticastIp(ip: string): boolean {
  return Number.parseInt(ip, 10) >> 4 === 0b1110;
}

export interface Subnet {
  /** Any address in it. */
  address: string;
  mask: string;
}

export function isInSubnet(ip: string, {address, mask}: Subnet): boolean {
  return ((ipNumber(ip) ^ ipNumber(address)) & ipNumber(mask)) === 0;
}

/** The Ethernet address of a broadcast or multicast IP address (RFC 894; RFC 1112, 6.4); none for a unicast. */
export function groupMacOf(ip: string, subnet?: Subnet): string | undefined {
  if (ip === broadcastIp) return broadcastMac;
  if (isMulticastIp(ip)) {
    const mac = macBytes('01:00:5e:00:00:00');
    mac.writeUIntBE(ipNumber(ip) & 0x7f_ffff, 3, 3);
    return readMac(mac, 0);
  }
  if (!subnet) return undefined;
  const hostBits = ~ipNumber(subnet.mask);
  // A /31 or /32 has no broadcast address (RFC 3021).
  const allOnes = hostBits > 1 && (ipNumber(ip) & hostBits) === hostBits;
  return allOnes && isInSubnet(ip, subnet) ? broadcastMac : undefined;
}
