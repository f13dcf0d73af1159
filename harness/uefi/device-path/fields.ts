// Struct fields whose value is their text in a device path, so that one layout serves both directions.

import {isIPv4, isIPv6} from 'node:net';
import {type Field, guid as rawGuid} from '../../../images/struct.ts';
import {InputError} from '../../base/errors.ts';
import {nearest} from '../../input/validate.ts';
import {ipBytes, readIp} from '../../net/packets/address.ts';

export interface TextField extends Field<string> {
  /** How many comma-separated arguments the field's text is, if not one. */
  width?: number;
  /** Blanks around the text are part of the value. */
  isString?: boolean;
}

export function refuse(text: string, expected: string): never {
  throw new InputError(text === '' ? `is missing; give ${expected}` : `must be ${expected}, not "${text}"`);
}

export function field(
  size: number,
  print: (bytes: Buffer) => string,
  parse: (text: string) => Buffer,
): TextField {
  return {
    size,
    read: (buffer, offset) => print(buffer.subarray(offset, offset + size)),
    write: (buffer, offset, text) => parse(text).copy(buffer, offset),
  };
}

/** edk2 prints every hexadecimal digit in upper case, also for `%x`. */
export function toHex(bytes: Buffer): string {
  return bytes.toString('hex').toUpperCase();
}

export function fromHex(text: string, size?: number): Buffer {
  const fits = size === undefined || text.length === 2 * size;
  if (!fits || !/^([\da-f]{2})*$/i.test(text)) refuse(text, `${size ?? 'whole'} bytes in hexadecimal`);
  return Buffer.from(text, 'hex');
}

export function hexText(value: number | bigint, digits = 1): string {
  return `0x${value.toString(16).toUpperCase().padStart(digits, '0')}`;
}

export function isInteger(text: string): boolean {
  return /^(0x[\da-f]+|\d+)$/i.test(text);
}

export function parseInteger(text: string, max: bigint | number): bigint {
  if (!isInteger(text) || BigInt(text) > max) refuse(text, `a number from 0 to ${hexText(max)}`);
  return BigInt(text);
}

function limit(size: number): bigint {
  return (1n << BigInt(8 * size)) - 1n;
}

export function integer(
  size: number,
  print: (value: bigint) => string,
  parse: (text: string) => bigint = text => parseInteger(text, limit(size)),
): TextField {
  return field(
    size,
    bytes => print(bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n)),
    text => {
      const digits = parse(text).toString(16);
      return Buffer.from(digits.padStart(2 * size, '0'), 'hex').reverse();
    },
  );
}

export function hex(size: number, digits = 1): TextField {
  return integer(size, value => hexText(value, digits));
}

/** edk2's `%d` is signed, which shows from the width of an `int` up. */
export function decimal(size: number): TextField {
  const bits = Math.max(32, 8 * size);
  return integer(
    size,
    value => String(BigInt.asIntN(bits, value)),
    text => {
      const negative = size >= 4 && /^-\d+$/.test(text) && BigInt(text) >= -(1n << BigInt(bits - 1));
      return negative ? BigInt.asUintN(bits, BigInt(text)) : parseInteger(text, limit(size));
    },
  );
}

export type Keywords = Readonly<Record<string, number>>;

export function parseKeyword(text: string, words: Keywords): number {
  const found = Object.entries(words).find(([word]) => word === text);
  if (found) return found[1];
  const valid = Object.keys(words);
  const guess = nearest(text, valid);
  const hint = guess === undefined ? '' : ` (the nearest is ${guess})`;
  return refuse(text, `one of ${valid.join(', ')}${hint}`);
}

/** A number with names for some values. The rest print as `other`: a field's text, or one fixed word. */
export function keyword(size: number, words: Keywords, other: TextField | string = hex(size)): TextField {
  const numeric = typeof other === 'string' ? hex(size) : other;
  const plain = integer(size, String);
  const names = new Map(Object.entries(words).map(([word, value]) => [String(value), word]));
  return {
    size,
    read: (buffer, offset) =>
      names.get(plain.read(buffer, offset)) ??
      (typeof other === 'string' ? other : other.read(buffer, offset)),
    write(buffer, offset, text) {
      const isNumber = !Object.hasOwn(words, text) && /^-?\d/.test(text);
      numeric.write(buffer, offset, isNumber ? text : String(parseKeyword(text, words)));
    },
  };
}

export function hexBytes(size: number): TextField {
  return field(size, toHex, text => fromHex(text, size));
}

/** Eight bytes that print in their order, as one number. */
export const bigEndian64 = field(
  8,
  bytes => `0x${toHex(bytes)}`,
  text => encode(hex(8), text).reverse(),
);

export function encode(type: TextField, text: string): Buffer {
  const bytes = Buffer.alloc(type.size);
  type.write(bytes, 0, text);
  return bytes;
}

export const guid: TextField = {
  size: rawGuid.size,
  read: (buffer, offset) => rawGuid.read(buffer, offset).toUpperCase(),
  write(buffer, offset, text) {
    if (!/^[\da-f]{8}(-[\da-f]{4}){4}[\da-f]{8}$/i.test(text)) refuse(text, 'a GUID (8-4-4-4-12 digits)');
    rawGuid.write(buffer, offset, text);
  },
};

export const ipv4 = field(
  4,
  bytes => readIp(bytes, 0),
  text => (isIPv4(text) ? ipBytes(text) : refuse(text, 'an IPv4 address')),
);

export const ipv6 = field(16, bytes => toHex(bytes).replace(/.{4}(?!$)/g, '$&:'), parseIpv6);

function parseIpv6(text: string): Buffer {
  if (!isIPv6(text) || text.includes('%')) refuse(text, 'an IPv6 address');
  const groupBytes = (group: string): Buffer =>
    group.includes('.') ? ipBytes(group) : Buffer.from(group.padStart(4, '0'), 'hex');
  const [before, after] = text
    .split('::')
    .map(half => Buffer.concat(half.split(':').filter(Boolean).map(groupBytes)));
  const address = Buffer.alloc(16);
  before?.copy(address);
  after?.copy(address, address.length - after.length);
  return address;
}

export type Encoding = 'latin1' | 'utf16le';

/** The text up to the first NUL, or all of it. */
export function readString(bytes: Buffer, encoding: Encoding): string {
  return bytes.toString(encoding).split('\0', 1)[0] ?? '';
}

export function stringBytes(text: string, encoding: Encoding): Buffer {
  const bytes = Buffer.from(text, encoding);
  if (bytes.toString(encoding) !== text) refuse(text, 'text of 8-bit characters');
  return bytes;
}
