import {z} from 'zod';
import {type Comparison, compare} from '../input/match.ts';
import {keys, oneOf} from '../input/validate.ts';
import {canonicalIp6} from './packets/address6.ts';
import {dhcp6Types} from './packets/dhcp6.ts';
import {icmp6Types} from './packets/icmp6.ts';
import {nextHeaders} from './packets/ip6.ts';
import {ndpTypes} from './packets/ndp.ts';
import {inspected} from './summary.ts';
import {certificateKinds} from './tls/settings.ts';

/** The latest of the items that come closest to the pattern, and how it differs. */
export function describeNearest<T>(pattern: unknown, items: T[], summarise: (item: T) => string): string[] {
  let best: (Comparison & {item: T}) | undefined;
  for (const item of items) {
    const comparison = compare(pattern, item);
    if (comparison.agreed >= (best?.agreed ?? 0)) best = {...comparison, item};
  }
  if (!best) return [];
  return [
    `The nearest was ${summarise(best.item)}`,
    ...best.differences.map(
      ({field, expected, actual}) =>
        `  ${field}: expected ${inspected(expected)}, actual ${actual === undefined ? 'none' : inspected(actual)}`,
    ),
  ];
}

/** Text must be one of these names. Anything else, such as a RegExp or a number, may match. */
function namedBy(names: readonly string[]): z.ZodType {
  const schema = oneOf(names as [string, ...string[]]);
  return z.unknown().superRefine((value, context) => {
    const [issue] = typeof value === 'string' ? (schema.safeParse(value).error?.issues ?? []) : [];
    if (issue) context.addIssue({code: 'custom', message: issue.message});
  });
}

/** Frames and requests have an IPv6 address in one form, and text in another would never equal it. */
const address = z.unknown().superRefine((value, context) => {
  if (typeof value !== 'string' || !z.ipv6().safeParse(value).success || canonicalIp6(value) === value)
    return;
  context.addIssue({code: 'custom', message: `write this address as ${canonicalIp6(value)}`});
});

const notText = z
  .unknown()
  .refine(value => typeof value !== 'string', 'expected true or false, without quotes');

type Checks = Record<string, z.ZodType>;

/** The fields with these names. One that has no check takes any value. */
function anyValues(names: string, checks: Checks = {}): z.ZodRawShape {
  return Object.fromEntries(names.split(' ').map(name => [name, (checks[name] ?? z.unknown()).optional()]));
}

function layer(names: string, checks?: Checks): z.ZodType {
  return keys(anyValues(names, checks)).optional();
}

const dhcp6Type = namedBy(Object.keys(dhcp6Types));
const nextHeader = namedBy(Object.keys(nextHeaders));

// A misspelt field or value would never match, and the firmware would be blamed after the whole time-out.
export const framePatternSchema = keys({
  ...anyValues('nic number timeMs bytes defects'),
  direction: z
    .union([z.enum(['from-guest', 'to-guest']), z.instanceof(RegExp)], 'expected from-guest or to-guest')
    .optional(),
  ethernet: layer('destination source etherType payload'),
  arp: layer(
    'hardwareType protocolType hardwareLength protocolLength operation senderMac senderIp targetMac targetIp',
  ),
  ip4: layer(
    'typeOfService totalLength identification dontFragment moreFragments fragmentOffset timeToLive protocol ' +
      'checksum source destination options payload',
  ),
  icmp: layer('type code checksum identifier sequence payload'),
  ip6: layer(
    'trafficClass flowLabel payloadLength nextHeader hopLimit source destination extensions identification ' +
      'moreFragments fragmentOffset protocol payload',
    {source: address, destination: address, nextHeader, protocol: nextHeader},
  ),
  icmp6: layer('type code checksum identifier sequence payload', {type: namedBy(Object.keys(icmp6Types))}),
  ndp: layer(
    'type target destination router solicited override hopLimit managed otherConfig routerLifetime reachableTime ' +
      'retransTimer sourceMac targetMac mtu prefixes dnsServers',
    {type: namedBy(ndpTypes), target: address, destination: address},
  ),
  udp: layer('sourcePort destinationPort length checksum payload'),
  tcp: layer(
    'sourcePort destinationPort sequence acknowledgement fin syn rst psh ack window checksum mss windowScale payload',
  ),
  dns: layer('id isResponse opcode recursionDesired code name type question answerCount'),
  dhcp: layer('op xid secs flags ciaddr yiaddr siaddr giaddr chaddr sname file type options'),
  dhcp6: layer('type xid options', {type: dhcp6Type}),
  tftp: layer('opcode path mode options block payload code message'),
});

const questionFields = {
  dhcp: 'type xid requestedAddress vendorClass userClass architecture',
  dhcp6: 'type xid requestedAddress vendorClass userClass architecture',
  tftp: 'type path options',
  http: 'method path headers connection secure serverName',
  tls: 'serverName',
  dns: 'type path',
};

const requestChecks: Checks = {
  protocol: namedBy(Object.keys(questionFields)),
  server: address,
  requestedAddress: address,
  secure: notText,
  certificate: namedBy(certificateKinds),
  outcome: namedBy(['accepted', 'not-found', 'refused', 'dropped', 'abandoned', 'failed']),
};

/** For the requests of one server, before they are answered. */
export function questionPatternSchema(protocol: keyof typeof questionFields): z.ZodType {
  const checks = protocol === 'dhcp6' ? {...requestChecks, type: dhcp6Type} : requestChecks;
  return keys(anyValues(`protocol nic server ${questionFields[protocol]}`, checks));
}

export const requestPatternSchema = keys(
  anyValues(
    `protocol nic server ${Object.values(questionFields).join(' ')} outcome status certificate version cipher alert reason`,
    requestChecks,
  ),
);
