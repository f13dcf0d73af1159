// An address of any protocol, as ARP deals in: four bytes are dotted decimals, and any other length is like a MAC.
import {isIPv4} from 'node:net';
import {ipBytes, macBytes, readIp} from './address.ts';

export function isAddressText(text: unknown): text is string {
  return typeof text === 'string' && (isIPv4(text) || /^[\da-f]{2}(:[\da-f]{2})*$/i.test(text));
}

/** Cut or filled with zeros to `length`. */
export function addressBytes(text: string, length?: number): Buffer {
  const bytes = text.includes('.') ? ipBytes(text) : macBytes(text);
  return Buffer.concat([bytes], length ?? bytes.length);
}

export function addressText(bytes: Buffer): string {
  return bytes.length === 4 ? readIp(bytes, 0) : bytes.toString('hex').replace(/..(?!$)/g, '$&:');
}
