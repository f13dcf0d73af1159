// Frames from descriptions. What a description leaves out is filled in; what it gives is sent, right or wrong.
import {z} from 'zod';
import {InputError} from '../base/errors.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {server} from './address-plan.ts';
import {broadcastMac, groupMacOf, zeroMac} from './packets/address.ts';
import {arpOperations, encodeArp} from './packets/arp.ts';
import {encodeEthernet, etherTypes} from './packets/ethernet.ts';
import {encodeIcmp, icmpTypes} from './packets/icmp.ts';
import {encodeIp4, fragmentUnit, ipProtocols, longestIp4Payload} from './packets/ip4.ts';
import {longestOptions} from './packets/ip4-options.ts';
import {encodeUdp} from './packets/udp.ts';

const u8 = z.int().min(0).max(0xff);
const u16 = z.int().min(0).max(0xffff);
export const ipSchema = z.ipv4('expected an IPv4 address such as 192.0.2.100');
export const macSchema = z
  .string()
  .regex(/^[\da-f]{2}(:[\da-f]{2}){5}$/i, 'expected a MAC address such as 52:54:00:12:34:56')
  .toLowerCase();
/** What is left of a datagram after an ICMP or UDP header. */
export const longestTransportPayload = longestIp4Payload - 8;

function payload(most: number): z.ZodType<Buffer, string | Uint8Array> {
  return z
    .custom<string | Uint8Array>(
      value => typeof value === 'string' || value instanceof Uint8Array,
      'expected text or bytes',
    )
    .transform(value => Buffer.from(value))
    .refine(bytes => bytes.length <= most, `expected at most ${most} bytes`);
}

function nameOr<Name extends string>(
  values: Record<Name, number>,
  number: z.ZodInt,
): z.ZodType<Name | number, Name | number> {
  const names = Object.keys(values) as [Name, ...Name[]];
  return z.union([oneOf(names), number], `expected one of ${names.join(', ')}, or a number`);
}

const descriptionSchema = keys({
  ethernet: keys({
    destination: macSchema,
    source: macSchema,
    etherType: nameOr(etherTypes, u16),
    payload: payload(0xffff),
  }).partial(),
  arp: keys({
    hardwareType: u16,
    protocolType: u16,
    hardwareLength: u8,
    protocolLength: u8,
    operation: nameOr(arpOperations, u16),
    senderMac: macSchema,
    senderIp: ipSchema,
    targetMac: macSchema,
    targetIp: ipSchema,
  }).partial(),
  ip4: keys({
    typeOfService: u8,
    totalLength: u16,
    identification: u16,
    dontFragment: z.boolean(),
    moreFragments: z.boolean(),
    fragmentOffset: u16.multipleOf(fragmentUnit),
    timeToLive: u8,
    protocol: nameOr(ipProtocols, u8),
    checksum: u16,
    source: ipSchema,
    destination: ipSchema,
    options: payload(longestOptions),
    payload: payload(longestIp4Payload),
  }).partial(),
  icmp: keys({
    type: nameOr(icmpTypes, u8),
    code: u8,
    checksum: u16,
    identifier: u16,
    sequence: u16,
    payload: payload(longestTransportPayload),
  }).partial(),
  udp: keys({
    sourcePort: u16.optional(),
    destinationPort: u16,
    length: u16.optional(),
    checksum: u16.optional(),
    payload: payload(longestTransportPayload).optional(),
  }),
}).partial();

export type FrameDescription = z.input<typeof descriptionSchema>;
export type CheckedDescription = z.output<typeof descriptionSchema>;

/** What a description's defaults come from. */
export interface Surroundings {
  guestAddress: string;
  macOf(address: string): string;
  nextIdentification(): number;
}

const empty = Buffer.alloc(0);
// Below the ports that TFTP transfers use.
const defaultSourcePort = 40_000;

export function checkDescription(value: unknown): CheckedDescription {
  const description = validate(descriptionSchema, value, 'network.send()');
  const {ethernet, arp, ip4, icmp, udp} = description;
  const contents = Object.entries({
    'ethernet.payload': ethernet?.payload,
    arp,
    [ip4?.payload ? 'ip4.payload' : 'ip4']: ip4?.payload ?? (icmp || udp ? undefined : ip4),
    icmp,
    udp,
  }).flatMap(([name, given]) => (given ? [name] : []));
  if (contents.length > 1)
    throw new InputError(`network.send(): a frame cannot hold both ${contents[0]} and ${contents[1]}`);
  if (ip4 && !icmp && !udp && ip4.protocol === undefined) {
    throw new InputError('network.send(): ip4 needs icmp or udp beside it, or a protocol');
  }
  if (!(arp || ip4 || icmp || udp) && ethernet?.etherType === undefined) {
    throw new InputError('network.send(): give arp, ip4, icmp or udp, or ethernet with an etherType');
  }
  // A field that is given as undefined takes its default too.
  for (const fields of Object.values(description) as (Record<string, unknown> | undefined)[]) {
    for (const name in fields) if (fields[name] === undefined) delete fields[name];
  }
  return description;
}

/** One frame, or several if the datagram needs fragments. */
export function buildFrames(
  {ethernet, arp, ip4, icmp, udp}: CheckedDescription,
  around: Surroundings,
): Buffer[] {
  const source = ethernet?.source ?? server.mac;
  if (arp) {
    const {operation = 'request', targetIp = around.guestAddress} = arp;
    const isReply = operation === 'reply' || operation === arpOperations.reply;
    const {targetMac = isReply ? around.macOf(targetIp) : zeroMac} = arp;
    const payload = encodeArp({
      senderMac: source,
      senderIp: server.address,
      ...arp,
      operation,
      targetIp,
      targetMac,
    });
    return [
      encodeEthernet({
        source,
        destination: isReply ? targetMac : broadcastMac,
        etherType: 'arp',
        payload,
        ...ethernet,
      }),
    ];
  }
  if (!(ip4 || icmp || udp)) {
    const destination = around.macOf(around.guestAddress);
    return [encodeEthernet({source, destination, etherType: 0, payload: empty, ...ethernet})];
  }
  const ends = {source: ip4?.source ?? server.address, destination: ip4?.destination ?? around.guestAddress};
  let payload: Buffer = empty;
  if (icmp) payload = encodeIcmp({type: 'echo-request', payload, ...icmp});
  if (udp) payload = encodeUdp({sourcePort: defaultSourcePort, payload, ...udp}, ends);
  const identification = around.nextIdentification();
  const destination =
    ethernet?.destination ?? groupMacOf(ends.destination, server) ?? around.macOf(ends.destination);
  return encodeIp4({...ends, identification, protocol: icmp ? 'icmp' : 'udp', payload, ...ip4}).map(packet =>
    encodeEthernet({source, destination, etherType: 'ip4', payload: packet, ...ethernet}),
  );
}
