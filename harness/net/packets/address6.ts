// IPv6 addresses. Outside the codecs they are text in the one form of RFC 5952, such as `2001:db8::1`.
import ipaddr from 'ipaddr.js';
import type {Field} from '../../../images/struct.ts';
import {BoundedMap} from '../bounded-map.ts';
import {macBytes, readMac} from './address.ts';

export const unspecifiedIp6 = '::';
// RFC 4291, 2.7.1.
export const allNodes = 'ff02::1';
export const allRouters = 'ff02::2';

const size = 16;
// Each frame has the same few addresses, and converting one costs more than the rest of its header.
const texts = new BoundedMap<string, string>(256);
const parsed = new BoundedMap<string, Buffer>(256);

/** For an address of either family. */
export const isIp6 = (address: string): boolean => address.includes(':');

export function readIp6(bytes: Buffer, offset = 0): string {
  const key = bytes.toString('latin1', offset, offset + size);
  let text = texts.get(key);
  if (text === undefined) {
    text = new ipaddr.IPv6([...bytes.subarray(offset, offset + size)]).toRFC5952String();
    texts.set(key, text);
  }
  return text;
}

/** The bytes are shared, and must not be changed. */
export function ip6Bytes(address: string): Readonly<Buffer> {
  let bytes = parsed.get(address);
  if (bytes === undefined) {
    bytes = Buffer.from(ipaddr.IPv6.parse(address).toByteArray());
    parsed.set(address, bytes);
  }
  return bytes;
}

export const canonicalIp6 = (address: string): string => readIp6(Buffer.from(ip6Bytes(address)));

export const ip6: Field<string> = {
  size,
  read: readIp6,
  write: (bytes, offset, value) => bytes.set(ip6Bytes(value), offset),
};

/** `prefix` is such as `2001:db8::/64`. */
export function isInPrefix(address: string, prefix: string): boolean {
  return ipaddr.IPv6.parse(address).match(ipaddr.IPv6.parseCIDR(prefix));
}

export const isMulticastIp6 = (address: string): boolean => ip6Bytes(address)[0] === 0xff;

export const isLinkLocal = (address: string): boolean => /^fe[89ab][\da-f]:/.test(address);

/** The group to which a solicitation for the address goes (RFC 4291, 2.7.1). */
export function solicitedNodeOf(address: string): string {
  return readIp6(Buffer.concat([ip6Bytes('ff02::1:ff00:0').subarray(0, -3), ip6Bytes(address).subarray(-3)]));
}

/** The Ethernet address of a multicast address (RFC 2464, 7); none for a unicast. */
export function groupMacOfIp6(address: string): string | undefined {
  if (!isMulticastIp6(address)) return undefined;
  return readMac(Buffer.concat([macBytes('33:33'), ip6Bytes(address).subarray(-4)]), 0);
}
