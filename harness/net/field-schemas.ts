// The checks of what a scenario gives for an address, or for another field of a packet.
import {z} from 'zod';
import {keys, oneOf} from '../input/validate.ts';
import {canonicalIp6} from './packets/address6.ts';
import {longestIp4Payload} from './packets/ip4.ts';

export const u8 = z.int().min(0).max(0xff);
export const u16 = z.int().min(0).max(0xffff);
export const u32 = z.int().min(0).max(0xffff_ffff);
export const ipSchema = z.ipv4('expected an IPv4 address such as 192.0.2.100');
export const ip6Schema = z.ipv6('expected an IPv6 address such as 2001:db8::100').transform(canonicalIp6);
export const anyIpSchema = z.union(
  [ipSchema, ip6Schema],
  'expected an address such as 192.0.2.100 or 2001:db8::100',
);
const day = 24 * 60 * 60;
const prefixText = z.cidrv6('expected an IPv6 prefix such as 2001:db8::/64');
const prefixFields = keys({
  prefix: prefixText,
  onLink: z.boolean().default(true),
  autonomous: z.boolean().default(true),
  validLifetime: u32.default(day),
  preferredLifetime: u32.optional(),
}).transform(fields => ({...fields, preferredLifetime: fields.preferredLifetime ?? fields.validLifetime}));
export type PrefixOptions = string | z.input<typeof prefixFields>;
/** Text stands for a prefix with the usual flags and lifetimes. */
export const prefixSchema = z.preprocess(
  (given: PrefixOptions) => (typeof given === 'string' ? {prefix: given} : given),
  prefixFields,
);
export const macSchema = z
  .string()
  .regex(/^[\da-f]{2}(:[\da-f]{2}){5}$/i, 'expected a MAC address such as 52:54:00:12:34:56')
  .toLowerCase();
/** What is left of a datagram after an ICMP or UDP header. */
export const longestTransportPayload = longestIp4Payload - 8;

export function payload(most: number): z.ZodType<Buffer, string | Uint8Array> {
  return z
    .custom<string | Uint8Array>(
      value => typeof value === 'string' || value instanceof Uint8Array,
      'expected text or bytes',
    )
    .transform(value => Buffer.from(value))
    .refine(bytes => bytes.length <= most, `expected at most ${most} bytes`);
}

export function nameOr<Name extends string>(
  values: Record<Name, number>,
  number: z.ZodInt,
): z.ZodType<Name | number, Name | number> {
  const names = Object.keys(values) as [Name, ...Name[]];
  return z.union([oneOf(names), number], `expected one of ${names.join(', ')}, or a number`);
}
