// DHCPv6 messages between a client and a server (RFC 8415, sections 8 and 21), with the boot options of RFC 5970.
import {be16, be24, be32, named, struct, u8} from '../../../images/struct.ts';
import {ip6} from './address6.ts';

export const dhcp6Ports = {client: 546, server: 547};
/** Section 7.1: all relay agents and servers. */
export const allDhcp6Servers = 'ff02::1:2';

export const dhcp6Types = {
  solicit: 1,
  advertise: 2,
  request: 3,
  confirm: 4,
  renew: 5,
  rebind: 6,
  reply: 7,
  release: 8,
  decline: 9,
  reconfigure: 10,
  'information-request': 11,
};

export const dhcp6Options = {
  clientId: 1,
  serverId: 2,
  iaNa: 3,
  iaAddress: 5,
  preference: 7,
  statusCode: 13,
  rapidCommit: 14,
  userClass: 15,
  vendorClass: 16,
  dnsServers: 23,
  bootFileUrl: 59,
  clientArchitecture: 61,
};

export const dhcp6Statuses = {
  success: 0,
  'unspec-fail': 1,
  'no-addrs-avail': 2,
  'no-binding': 3,
  'not-on-link': 4,
  'use-multicast': 5,
};

export type Dhcp6Status = keyof typeof dhcp6Statuses;

export interface Dhcp6 {
  type: keyof typeof dhcp6Types | number;
  xid: number;
  /** By code. Of an option that is there several times, the first. */
  options: Record<number, Buffer>;
}

/** An identity association for a non-temporary address, with its first address if it has one. */
export interface Association {
  iaid: number;
  address: string | undefined;
}

const header = struct({type: named(u8, dhcp6Types), xid: be24});
const optionHeader = struct({code: be16, length: be16});
const iaNa = struct({iaid: be32, t1: be32, t2: be32});
const iaAddress = struct({address: ip6, preferredLifetime: be32, validLifetime: be32});
const status = struct({code: named(be16, dhcp6Statuses)});
const vendor = struct({enterpriseNumber: be32});
const classItem = struct({length: be16});

/** Nothing if one is cut off. */
function decodeOptions(bytes: Buffer): Dhcp6['options'] | undefined {
  const options: Dhcp6['options'] = {};
  for (let at = 0; at < bytes.length; ) {
    if (at + optionHeader.size > bytes.length) return undefined;
    const {code, length} = optionHeader.read(bytes, at);
    at += optionHeader.size + length;
    if (at > bytes.length) return undefined;
    options[code] ??= bytes.subarray(at - length, at);
  }
  return options;
}

const encodeOptions = (options: Dhcp6['options']): Buffer[] =>
  Object.entries(options).map(([code, value]) =>
    optionHeader.encode({code: Number(code), length: value.length}, value),
  );

export function decodeDhcp6(bytes: Buffer): Dhcp6 | undefined {
  const options = bytes.length < header.size ? undefined : decodeOptions(bytes.subarray(header.size));
  return options && {...header.read(bytes), options};
}

export function encodeDhcp6({options, ...fields}: Dhcp6): Buffer {
  return header.encode(fields, ...encodeOptions(options));
}

export function associationIn({options}: Dhcp6): Association | undefined {
  const value = options[dhcp6Options.iaNa];
  if (value === undefined || value.length < iaNa.size) return undefined;
  const lease = decodeOptions(value.subarray(iaNa.size))?.[dhcp6Options.iaAddress];
  const address = lease && lease.length >= iaAddress.size ? iaAddress.read(lease).address : undefined;
  return {iaid: iaNa.read(value).iaid, address};
}

export const encodeStatus = (code: Dhcp6Status): Buffer => status.encode({code}, Buffer.from(code));

/** The value of an IA_NA option that gives the address for so many seconds. */
export function encodeLease(iaid: number, address: string, seconds: number): Buffer {
  const lease = iaAddress.encode({address, preferredLifetime: seconds, validLifetime: seconds});
  // Section 21.4 recommends these shares of the lifetime.
  const times = {t1: Math.floor(seconds * 0.5), t2: Math.floor(seconds * 0.8)};
  return iaNa.encode({iaid, ...times}, ...encodeOptions({[dhcp6Options.iaAddress]: lease}));
}

/** The value of an IA_NA option that gives no address, and says why. */
export function encodeRefusal(iaid: number, code: Dhcp6Status): Buffer {
  return iaNa.encode({iaid}, ...encodeOptions({[dhcp6Options.statusCode]: encodeStatus(code)}));
}

function firstClass(items: Buffer | undefined): string | undefined {
  if (items === undefined || items.length < classItem.size) return undefined;
  return items.toString('utf8', classItem.size, classItem.size + classItem.read(items).length);
}

export const userClassIn = ({options}: Dhcp6): string | undefined =>
  firstClass(options[dhcp6Options.userClass]);

export const vendorClassIn = ({options}: Dhcp6): string | undefined =>
  firstClass(options[dhcp6Options.vendorClass]?.subarray(vendor.size));

/** UEFI 2.10, 24.3.18 and 24.7: under Intel's enterprise number. */
export function encodeVendorClass(text: string): Buffer {
  return vendor.encode({enterpriseNumber: 343}, classItem.encode({length: text.length}, Buffer.from(text)));
}
