// Neighbour discovery (RFC 4861, section 4), with the option for DNS servers (RFC 8106, 5.1).
import {be16, be32, bytes, type Struct, struct, u8} from '../../../images/struct.ts';
import {mac} from './address.ts';
import {ip6, unspecifiedIp6} from './address6.ts';
import {type Defect, lengthFits} from './defect.ts';
import type {Icmp6} from './icmp6.ts';

export const ndpTypes = [
  'router-solicitation',
  'router-advertisement',
  'neighbour-solicitation',
  'neighbour-advertisement',
  'redirect',
] as const;
/** Section 3.1: by this a receiver knows that no router has forwarded the message. */
export const ndpHopLimit = 255;

export interface Prefix {
  /** Such as `2001:db8::/64`. */
  prefix: string;
  onLink: boolean;
  /** Whether a host may make an address of its own from it. */
  autonomous: boolean;
  /** In seconds. */
  validLifetime: number;
  preferredLifetime: number;
}

/** A message has the fields of its type, and those of the options that it carries. */
export interface Ndp {
  type: (typeof ndpTypes)[number];
  /** Of a neighbour's solicitation or advertisement, and of a redirect. */
  target?: string | undefined;
  /** Of a redirect. */
  destination?: string | undefined;
  /** The flags of a neighbour advertisement. */
  router?: boolean | undefined;
  solicited?: boolean | undefined;
  override?: boolean | undefined;
  /** The fields of a router advertisement. Its lifetime is in seconds, and the other times are in milliseconds. */
  hopLimit?: number | undefined;
  managed?: boolean | undefined;
  otherConfig?: boolean | undefined;
  routerLifetime?: number | undefined;
  reachableTime?: number | undefined;
  retransTimer?: number | undefined;
  /** The options. */
  sourceMac?: string | undefined;
  targetMac?: string | undefined;
  mtu?: number | undefined;
  prefixes?: Prefix[] | undefined;
  dnsServers?: string[] | undefined;
}

/** What follows the second word of the ICMPv6 header, by type. */
const bodies: Record<Ndp['type'], Struct<Partial<Ndp>>> = {
  'router-solicitation': struct({}),
  'router-advertisement': struct({reachableTime: be32, retransTimer: be32}),
  'neighbour-solicitation': struct({target: ip6}),
  'neighbour-advertisement': struct({target: ip6}),
  redirect: struct({target: ip6, destination: ip6}),
};
// These lie in the first half of that word.
const [ROUTER, SOLICITED, OVERRIDE] = [0x8000, 0x4000, 0x2000];
const [MANAGED, OTHER_CONFIG] = [0x80, 0x40];

const optionTypes = {sourceMac: 1, targetMac: 2, prefix: 3, mtu: 5, dnsServers: 25};
const optionUnit = 8;
const optionHeader = struct({type: u8, units: u8});
const macOption = struct({mac});
const mtuOption = struct({reserved: be16, mtu: be32});
const dnsOption = struct({reserved: be16, lifetime: be32});
const prefixOption = struct({
  length: u8,
  flags: u8,
  validLifetime: be32,
  preferredLifetime: be32,
  reserved: bytes(4),
  address: ip6,
});
const [ON_LINK, AUTONOMOUS] = [0x80, 0x40];
const forEver = 0xffff_ffff;

const isNdpType = (type: Icmp6['type']): type is Ndp['type'] => ndpTypes.some(each => each === type);

function readOption(ndp: Ndp, type: number, value: Buffer): void {
  if (type === optionTypes.sourceMac) ndp.sourceMac = macOption.read(value).mac;
  if (type === optionTypes.targetMac) ndp.targetMac = macOption.read(value).mac;
  if (type === optionTypes.mtu) ndp.mtu = mtuOption.read(value).mtu;
  if (type === optionTypes.prefix && value.length >= prefixOption.size) {
    const {address, length, flags, validLifetime, preferredLifetime} = prefixOption.read(value);
    const [onLink, autonomous] = [(flags & ON_LINK) !== 0, (flags & AUTONOMOUS) !== 0];
    const prefix = {prefix: `${address}/${length}`, onLink, autonomous, validLifetime, preferredLifetime};
    ndp.prefixes = [...(ndp.prefixes ?? []), prefix];
  }
  if (type === optionTypes.dnsServers) {
    const count = Math.floor((value.length - dnsOption.size) / ip6.size);
    ndp.dnsServers = Array.from({length: count}, (_, index) =>
      ip6.read(value, dnsOption.size + index * ip6.size),
    );
  }
}

/** Nothing for another kind of ICMPv6 message. */
export function decodeNdp(
  {type, identifier: flags, sequence, payload}: Icmp6,
  defects: Defect[],
): Ndp | undefined {
  if (!isNdpType(type)) return undefined;
  const body = bodies[type];
  if (!lengthFits(defects, 'icmp6.payload.length', payload.length, body.size)) return undefined;
  const has = (flag: number): boolean => (flags & flag) !== 0;
  const ndp: Ndp = {
    type,
    ...body.read(payload),
    ...(type === 'neighbour-advertisement' && {
      router: has(ROUTER),
      solicited: has(SOLICITED),
      override: has(OVERRIDE),
    }),
    ...(type === 'router-advertisement' && {
      hopLimit: flags >> 8,
      managed: has(MANAGED),
      otherConfig: has(OTHER_CONFIG),
      routerLifetime: sequence,
    }),
  };
  for (let at = body.size; at < payload.length; ) {
    const length = (payload[at + optionHeader.offsetOf('units')] ?? 0) * optionUnit;
    // Section 4.6: a length of zero makes the whole message void.
    if (!lengthFits(defects, 'ndp.option.length', length, optionUnit, payload.length - at)) break;
    readOption(
      ndp,
      optionHeader.read(payload, at).type,
      payload.subarray(at + optionHeader.size, at + length),
    );
    at += length;
  }
  return ndp;
}

const option = (type: number, value: Buffer): Buffer =>
  optionHeader.encode({type, units: (optionHeader.size + value.length) / optionUnit}, value);

function encodePrefix({prefix, onLink, autonomous, ...lifetimes}: Prefix): Buffer {
  const [address = unspecifiedIp6, length] = prefix.split('/');
  const flags = (onLink ? ON_LINK : 0) | (autonomous ? AUTONOMOUS : 0);
  return option(
    optionTypes.prefix,
    prefixOption.encode({address, length: Number(length), flags, ...lifetimes}),
  );
}

/** The fields of the ICMPv6 message that carries it. */
export function ndpAsIcmp6(ndp: Ndp): Omit<Icmp6, 'checksum' | 'code'> {
  const {type, sourceMac, targetMac, mtu, prefixes = [], dnsServers = []} = ndp;
  const flags: [boolean | undefined, number][] = [
    [ndp.router, ROUTER],
    [ndp.solicited, SOLICITED],
    [ndp.override, OVERRIDE],
    [ndp.managed, MANAGED],
    [ndp.otherConfig, OTHER_CONFIG],
  ];
  const addresses = dnsServers.map(address => struct({address: ip6}).encode({address}));
  const options = [
    ...(sourceMac ? [option(optionTypes.sourceMac, macOption.encode({mac: sourceMac}))] : []),
    ...(targetMac ? [option(optionTypes.targetMac, macOption.encode({mac: targetMac}))] : []),
    ...(mtu === undefined ? [] : [option(optionTypes.mtu, mtuOption.encode({mtu}))]),
    ...prefixes.map(encodePrefix),
    ...(addresses.length > 0
      ? [option(optionTypes.dnsServers, dnsOption.encode({lifetime: forEver}, ...addresses))]
      : []),
  ];
  const {target = unspecifiedIp6, destination = unspecifiedIp6, reachableTime = 0, retransTimer = 0} = ndp;
  const fields = {target, destination, reachableTime, retransTimer};
  return {
    type,
    identifier: flags.reduce((sum, [isSet, flag]) => sum | (isSet ? flag : 0), (ndp.hopLimit ?? 0) << 8),
    sequence: ndp.routerLifetime ?? 0,
    payload: bodies[type].encode(fields, ...options),
  };
}
