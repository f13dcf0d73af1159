import {z} from 'zod';
import {type Comparison, compare} from '../input/match.ts';
import {keys} from '../input/validate.ts';
import {inspected} from './summary.ts';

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

function anyValues(names: string): z.ZodRawShape {
  return Object.fromEntries(names.split(' ').map(name => [name, z.unknown().optional()]));
}

function layer(names: string): z.ZodType {
  return keys(anyValues(names)).optional();
}

// A misspelt field would never match, and the firmware would be blamed after the whole time-out.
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
  ),
  icmp6: layer('type code checksum identifier sequence payload'),
  ndp: layer(
    'type target destination router solicited override hopLimit managed otherConfig routerLifetime reachableTime ' +
      'retransTimer sourceMac targetMac mtu prefixes dnsServers',
  ),
  udp: layer('sourcePort destinationPort length checksum payload'),
  tcp: layer(
    'sourcePort destinationPort sequence acknowledgement fin syn rst psh ack window checksum mss windowScale payload',
  ),
  dns: layer('id isResponse opcode recursionDesired code name type question answerCount'),
  dhcp: layer('op xid secs flags ciaddr yiaddr siaddr giaddr chaddr sname file type options'),
  dhcp6: layer('type xid options'),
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

/** For the requests of one server, before they are answered. */
export function questionPatternSchema(protocol: keyof typeof questionFields): z.ZodType {
  return keys(anyValues(`protocol nic server ${questionFields[protocol]}`));
}

export const requestPatternSchema = keys(
  anyValues(
    `protocol nic server ${Object.values(questionFields).join(' ')} outcome status certificate version cipher alert reason`,
  ),
);
