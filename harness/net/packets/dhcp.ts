// DHCP messages (RFC 2131, 2) and options (RFC 2132; RFC 3004; RFC 4578).
import {be16, be32, named, struct, terminatedText, u8} from '../../../images/struct.ts';
import {ip, mac, readIp} from './address.ts';

export const dhcpPorts = {server: 67, client: 68, proxy: 4011};
export const broadcastFlag = 0x8000;

export const dhcpOptions = {
  pad: 0,
  subnetMask: 1,
  router: 3,
  domainNameServer: 6,
  requestedAddress: 50,
  leaseTime: 51,
  messageType: 53,
  serverIdentifier: 54,
  vendorClass: 60,
  tftpServerName: 66,
  bootFileName: 67,
  userClass: 77,
  clientArchitecture: 93,
  clientMachineIdentifier: 97,
  ipxeEncapsulated: 175,
  end: 255,
};

const messageTypes = {discover: 1, offer: 2, request: 3, decline: 4, ack: 5, nak: 6, release: 7, inform: 8};
const messageType = named(u8, messageTypes);

export interface Dhcp {
  op: 'request' | 'reply' | number;
  xid: number;
  secs: number;
  flags: number;
  ciaddr: string;
  yiaddr: string;
  siaddr: string;
  giaddr: string;
  chaddr: string;
  sname: string;
  file: string;
  /** Option 53. */
  type: keyof typeof messageTypes | number;
  /** The other options, by code. */
  options: Record<number, Buffer>;
}

const file = terminatedText(128);
const header = struct({
  op: named(u8, {request: 1, reply: 2}),
  htype: u8,
  hlen: u8,
  hops: u8,
  xid: be32,
  secs: be16,
  flags: be16,
  ciaddr: ip,
  yiaddr: ip,
  siaddr: ip,
  giaddr: ip,
  chaddr: mac,
  chaddrPadding: terminatedText(10),
  sname: terminatedText(64),
  file,
  cookie: be32,
});
const magicCookie = 0x6382_5363;
// RFC 1542, 2.1: a receiver may drop a shorter message.
const shortestMessage = 300;
export const longestFileField = file.size - 1;

function decodeOptions(bytes: Buffer): Record<number, Buffer> {
  const options: Record<number, Buffer> = {};
  let rest = bytes;
  for (;;) {
    const [code, length = 0] = rest;
    if (code === undefined || code === dhcpOptions.end) return options;
    if (code === dhcpOptions.pad) rest = rest.subarray(1);
    else {
      const value = rest.subarray(2, 2 + length);
      const earlier = options[code];
      // RFC 3396: the parts of a repeated option are joined.
      options[code] = earlier ? Buffer.concat([earlier, value]) : value;
      rest = rest.subarray(2 + length);
    }
  }
}

/** Nothing for plain BOOTP, or for what is not DHCP at all. */
export function decodeDhcp(bytes: Buffer): Dhcp | undefined {
  if (bytes.length < header.size) return undefined;
  const {htype, hlen, hops, chaddrPadding, cookie, ...fields} = header.read(bytes);
  if (cookie !== magicCookie) return undefined;
  const {[dhcpOptions.messageType]: type, ...options} = decodeOptions(bytes.subarray(header.size));
  return type?.length === messageType.size
    ? {...fields, type: messageType.read(type, 0), options}
    : undefined;
}

/** RFC 3396: a long option goes in several parts. */
function encodeOption(code: number, value: Buffer): Buffer[] {
  const part = value.subarray(0, 0xff);
  const rest = value.subarray(part.length);
  return [Buffer.of(code, part.length), part, ...(rest.length > 0 ? encodeOption(code, rest) : [])];
}

export function encodeDhcp(message: Dhcp): Buffer {
  const type = Buffer.alloc(messageType.size);
  messageType.write(type, 0, message.type);
  const options = [[dhcpOptions.messageType, type] as const, ...Object.entries(message.options)];
  const bytes = header.encode(
    {...message, htype: 1, hlen: mac.size, cookie: magicCookie},
    ...options.flatMap(([code, value]) => encodeOption(Number(code), value)),
    Buffer.of(dhcpOptions.end),
  );
  return Buffer.concat([bytes], Math.max(bytes.length, shortestMessage));
}

/** The first address in an option. */
export function addressOption({options}: Dhcp, code: number): string | undefined {
  const value = options[code];
  return value && value.length >= ip.size ? readIp(value, 0) : undefined;
}
