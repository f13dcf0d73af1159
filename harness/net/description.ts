// Frames from descriptions. What a description leaves out is filled in; what it gives is sent, right or wrong.
import {z} from 'zod';
import {InputError} from '../base/errors.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {lease6For, server, server6} from './address-plan.ts';
import {
  ip6Schema,
  ipSchema,
  longestTransportPayload,
  macSchema,
  nameOr,
  payload,
  prefixSchema,
  u8,
  u16,
  u32,
} from './field-schemas.ts';
import {broadcastMac, groupMacOf, zeroMac} from './packets/address.ts';
import {
  allNodes,
  allRouters,
  groupMacOfIp6,
  isLinkLocal,
  solicitedNodeOf,
  unspecifiedIp6,
} from './packets/address6.ts';
import {arpOperations, encodeArp} from './packets/arp.ts';
import {encodeEthernet, etherTypes} from './packets/ethernet.ts';
import {encodeIcmp, icmpTypes} from './packets/icmp.ts';
import {encodeIcmp6, icmp6Types} from './packets/icmp6.ts';
import {encodeIp4, fragmentUnit, ipProtocols, longestIp4Payload} from './packets/ip4.ts';
import {longestOptions} from './packets/ip4-options.ts';
import {encodeIp6, longestIp6Payload, nextHeaders} from './packets/ip6.ts';
import {type Ndp, ndpAsIcmp6, ndpHopLimit, ndpTypes} from './packets/ndp.ts';
import {encodeUdp} from './packets/udp.ts';

const icmpShape = {
  code: u8,
  checksum: u16,
  identifier: u16,
  sequence: u16,
  payload: payload(longestTransportPayload),
};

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
  icmp: keys({type: nameOr(icmpTypes, u8), ...icmpShape}).partial(),
  ip6: keys({
    trafficClass: u8,
    flowLabel: z.int().min(0).max(0xf_ffff),
    payloadLength: u16,
    nextHeader: nameOr(nextHeaders, u8),
    hopLimit: u8,
    source: ip6Schema,
    destination: ip6Schema,
    extensions: payload(1024),
    identification: u32,
    moreFragments: z.boolean(),
    fragmentOffset: u16.multipleOf(fragmentUnit),
    protocol: nameOr(nextHeaders, u8),
    payload: payload(longestIp6Payload),
  }).partial(),
  icmp6: keys({type: nameOr(icmp6Types, u8), ...icmpShape}).partial(),
  ndp: keys({
    type: oneOf(ndpTypes),
    target: ip6Schema,
    destination: ip6Schema,
    router: z.boolean(),
    solicited: z.boolean(),
    override: z.boolean(),
    hopLimit: u8,
    managed: z.boolean(),
    otherConfig: z.boolean(),
    routerLifetime: u16,
    reachableTime: u32,
    retransTimer: u32,
    sourceMac: macSchema,
    targetMac: macSchema,
    mtu: u32,
    prefixes: z.array(prefixSchema).max(16),
    dnsServers: z.array(ip6Schema).max(8),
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
  /** By default the DHCPv6 lease that goes with `guestAddress`. */
  guestAddress6?: string;
  macOf(address: string): string;
  nextIdentification(): number;
}

const empty = Buffer.alloc(0);
// Below the ports that TFTP transfers use.
const defaultSourcePort = 40_000;

function checkLayers({ethernet, arp, ip4, icmp, ip6, icmp6, ndp, udp}: CheckedDescription): void {
  const refuse = (cause: string): never => {
    throw new InputError(`network.send(): ${cause}`);
  };
  const allowOneOf = (layers: Record<string, unknown>): void => {
    const [first, second] = Object.keys(layers).filter(name => layers[name]);
    if (second) refuse(`a frame cannot hold both ${first} and ${second}`);
  };
  const upper = icmp ?? icmp6 ?? ndp ?? udp;
  allowOneOf({
    'ethernet.payload': ethernet?.payload,
    arp,
    [ip4?.payload ? 'ip4.payload' : 'ip4']: ip4?.payload ?? (upper ? undefined : ip4),
    [ip6?.payload ? 'ip6.payload' : 'ip6']: ip6?.payload ?? (upper ? undefined : ip6),
    icmp,
    // Beside ndp, icmp6 sets the fields of the message that carries it.
    [ndp ? 'ndp' : 'icmp6']: ndp ?? icmp6,
    udp,
  });
  allowOneOf({
    [icmp ? 'icmp' : 'ip4']: icmp ?? ip4,
    [ip6 ? 'ip6' : ndp ? 'ndp' : 'icmp6']: ip6 ?? ndp ?? icmp6,
  });
  if (ip4 && !upper && ip4.protocol === undefined) refuse('ip4 needs icmp or udp beside it, or a protocol');
  if (ip6 && !upper && ip6.protocol === undefined)
    refuse('ip6 needs icmp6, ndp or udp beside it, or a protocol');
  if (!(arp || ip4 || ip6 || upper) && ethernet?.etherType === undefined)
    refuse('give arp, ip4, icmp or udp; ip6, icmp6 or ndp; or ethernet with an etherType');
}

export function checkDescription(value: unknown): CheckedDescription {
  const description = validate(descriptionSchema, value, 'network.send()');
  checkLayers(description);
  // A field that is given as undefined takes its default too.
  for (const fields of Object.values(description) as (Record<string, unknown> | undefined)[]) {
    for (const name in fields) if (fields[name] === undefined) delete fields[name];
  }
  return description;
}

/** One frame, or several if the datagram needs fragments. */
export function buildFrames(description: CheckedDescription, around: Surroundings): Buffer[] {
  const {ethernet, arp, ip4, icmp, ip6, icmp6, ndp, udp} = description;
  if (ip6 || icmp6 || ndp) return buildIp6Frames(description, around);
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

/** A message of neighbour discovery as the lab's host would send it, and where to (RFC 4861, 4.1 to 4.5). */
function usualNdp(
  given: NonNullable<CheckedDescription['ndp']>,
  mac: string | undefined,
  guest: string,
): {message: Ndp; destination: string} {
  const {type = 'neighbour-solicitation', target} = given;
  const usual = (fields: Partial<Ndp>, destination: string) => ({
    message: {type, ...fields, ...given},
    destination,
  });
  switch (type) {
    case 'router-solicitation':
      return usual({sourceMac: mac}, allRouters);
    case 'router-advertisement':
      return usual({sourceMac: mac}, allNodes);
    case 'neighbour-solicitation':
      return usual({sourceMac: mac, target: guest}, solicitedNodeOf(target ?? guest));
    case 'neighbour-advertisement':
      return usual(
        {targetMac: mac, target: server6.address, override: true},
        given.solicited ? guest : allNodes,
      );
    case 'redirect':
      return usual({}, guest);
  }
}

function buildIp6Frames(
  {ethernet, ip6, icmp6, ndp, udp}: CheckedDescription,
  around: Surroundings,
): Buffer[] {
  const mac = ethernet?.source ?? server.mac;
  const {guestAddress6 = lease6For(around.guestAddress)} = around;
  // RFC 4861, 4.1 and 4.3: a sender that has no address yet does not name its MAC address.
  const usual = ndp && usualNdp(ndp, ip6?.source === unspecifiedIp6 ? undefined : mac, guestAddress6);
  const destination = ip6?.destination ?? usual?.destination ?? guestAddress6;
  const source = ip6?.source ?? (ndp || isLinkLocal(destination) ? server6.linkLocal : server6.address);
  const ends = {source, destination};
  let payload: Buffer = empty;
  if (icmp6 || usual)
    payload = encodeIcmp6(
      {type: 'echo-request', payload, ...(usual && ndpAsIcmp6(usual.message)), ...icmp6},
      ends,
    );
  if (udp) payload = encodeUdp({sourcePort: defaultSourcePort, payload, ...udp}, ends);
  const packets = encodeIp6({
    ...ends,
    ...(ndp && {hopLimit: ndpHopLimit}),
    identification: around.nextIdentification(),
    protocol: udp ? 'udp' : 'icmp6',
    payload,
    ...ip6,
  });
  const macs = {source: mac, destination: groupMacOfIp6(destination) ?? around.macOf(destination)};
  return packets.map(packet => encodeEthernet({...macs, etherType: 'ip6', payload: packet, ...ethernet}));
}
