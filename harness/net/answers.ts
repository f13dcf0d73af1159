// What a scenario can have a server say instead of its usual answer.
import {validateHeaderName, validateHeaderValue} from 'node:http';
import {z} from 'zod';
import {keys, oneOf} from '../input/validate.ts';
import {ipSchema} from './description.ts';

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
  [ipSchema, z.array(ipSchema).max(8)],
  'expected an IPv4 address, or a list of up to 8',
);

const bytes = z.union(
  [z.string(), z.custom<Uint8Array>(value => value instanceof Uint8Array), z.array(z.int().min(0).max(0xff))],
  'expected text, bytes or a list of numbers from 0 to 255',
);
export type Bytes = z.input<typeof bytes>;
export const bytesOf = (value: Bytes): Buffer => Buffer.from(value as string);

const drop = z.boolean();
const content = {file: z.string(), body: bytes, cutAfter: z.int().min(0)};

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
    options: z
      .record(
        z.string(),
        bytes.refine(value => bytesOf(value).length <= 1024, 'expected at most 1024 bytes').nullable(),
      )
      .refine(
        options =>
          Object.keys(options).every(code => /^\d+$/.test(code) && +code > 0 && +code < 255 && +code !== 53),
        'expected option codes from 1 to 254; for 53, use "type"',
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
