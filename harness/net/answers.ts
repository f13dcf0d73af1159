// What a scenario can have a server say instead of its usual answer.
import {validateHeaderName, validateHeaderValue} from 'node:http';
import {z} from 'zod';
import {keys, oneOf} from '../input/validate.ts';
import {anyIpSchema, ip6Schema, ipSchema} from './field-schemas.ts';
import {type Dhcp6Status, dhcp6Statuses} from './packets/dhcp6.ts';
import {handshakeShape} from './tls/settings.ts';

const longestDhcpOption = 255;

export const bootFileSchema = z
  .string()
  .min(1)
  .refine(
    name => Buffer.byteLength(name) <= longestDhcpOption && !name.includes('\0'),
    `DHCP can carry a name of up to ${longestDhcpOption} bytes, with no zero byte`,
  );
export const hostNameSchema = z
  .string()
  .max(253)
  .regex(/^[\w-]{1,63}(\.[\w-]{1,63})*\.?$/, 'expected a host name such as boot.example');
export const addressesSchema = z.union(
  [anyIpSchema, z.array(anyIpSchema).max(8)],
  'expected an IPv4 or IPv6 address, or a list of up to 8',
);

const bytes = z.union(
  [z.string(), z.custom<Uint8Array>(value => value instanceof Uint8Array), z.array(z.int().min(0).max(0xff))],
  'expected text, bytes or a list of numbers from 0 to 255',
);
export type Bytes = z.input<typeof bytes>;
export const bytesOf = (value: Bytes): Buffer => Buffer.from(value as string);

const drop = z.boolean();
const content = {file: z.string(), body: bytes, cutAfter: z.int().min(0)};

const optionsByCode = z.record(
  z.string(),
  bytes.refine(value => bytesOf(value).length <= 1024, 'expected at most 1024 bytes').nullable(),
);
const hasCodes = (options: object, isAllowed: (code: number) => boolean): boolean =>
  Object.keys(options).every(code => /^\d+$/.test(code) && +code > 0 && isAllowed(+code));

/** Sets in a reply of either DHCP the options that an answer gives, and removes those that it gives as `null`. */
export function changeOptions(
  options: Record<number, Buffer>,
  changes: Record<string, Bytes | null> = {},
): void {
  for (const [code, value] of Object.entries(changes)) {
    if (value === null) delete options[Number(code)];
    else options[Number(code)] = bytesOf(value);
  }
}

function isHeader([name, value]: [string, string | number | null]): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, `${value}`);
    return true;
  } catch {
    return false;
  }
}

export const answerSchemas = {
  dhcp: keys({
    drop,
    type: oneOf(['offer', 'ack', 'nak']),
    address: ipSchema,
    nextServer: ipSchema,
    bootFile: bootFileSchema.nullable(),
    options: optionsByCode.refine(
      options => hasCodes(options, code => code < 255 && code !== 53),
      'expected option codes from 1 to 254; for 53, use "type"',
    ),
  }).partial(),
  dhcp6: keys({
    drop,
    type: oneOf(['advertise', 'reply']),
    address: ip6Schema,
    status: oneOf(Object.keys(dhcp6Statuses) as [Dhcp6Status, ...Dhcp6Status[]]),
    bootFile: bootFileSchema.nullable(),
    options: optionsByCode.refine(
      options => hasCodes(options, code => code <= 0xffff),
      'expected option codes from 1 to 65535',
    ),
  }).partial(),
  tftp: keys({
    drop,
    ...content,
    error: z.int().min(0).max(0xffff),
    message: z.string().max(500),
    ignoreOptions: z.boolean(),
  }).partial(),
  http: keys({
    drop,
    ...content,
    cut: oneOf(['close', 'reset', 'stall']),
    status: z.int().min(200).max(999),
    headers: z
      .record(z.string(), z.union([z.string(), z.number(), z.null()]))
      .refine(
        headers => Object.entries(headers).every(isHeader),
        'HTTP cannot carry such a header; use "raw"',
      ),
    redirect: z
      .string()
      .refine(url => isHeader(['location', url]), 'expected a URL or a path, percent-encoded'),
    chunked: z.union([z.boolean(), z.int().min(1)], 'expected true, or the size of a chunk'),
    gzip: z.boolean(),
    ranges: z.boolean(),
    keepAlive: z.boolean(),
    raw: bytes,
  }).partial(),
  tls: keys({drop, ...handshakeShape}).partial(),
  dns: keys({
    drop,
    address: addressesSchema,
    cname: hostNameSchema,
    ttl: z.int().min(0).max(0xffff_ffff),
    error: oneOf(['formerr', 'servfail', 'nxdomain', 'notimp', 'refused']),
    raw: bytes.refine(value => bytesOf(value).length <= 60_000, 'expected at most 60000 bytes'),
  }).partial(),
};

export type Protocol = keyof typeof answerSchemas;
export type Answer<Name extends Protocol> = z.input<(typeof answerSchemas)[Name]>;
