// The lab's host as a router and a neighbour (RFC 4861, 6.2.6 and 7.2.4).
import {server6} from '../address-plan.ts';
import {prefixSchema} from '../field-schemas.ts';
import type {Ipv6Options, NetworkOptions} from '../options.ts';
import {allNodes, canonicalIp6, unspecifiedIp6} from '../packets/address6.ts';
import type {Ip6} from '../packets/ip6.ts';
import {type Ndp, ndpHopLimit} from '../packets/ndp.ts';
import type {Site} from './site.ts';

/** That of the node which has the `taken` addresses. */
const rivalMac = '02:00:c0:00:02:63';
// The defaults of section 6.2.1.
const [usualRouterLifetime, usualHopLimit] = [1800, 64];

export const isHostAddress6 = (address: string): boolean =>
  address === server6.address || address === server6.linkLocal;

const settingsOf = ({ipv6}: NetworkOptions): Ipv6Options => (typeof ipv6 === 'object' ? ipv6 : {});

function advertisementOf(options: NetworkOptions): Ndp {
  const type = 'router-advertisement';
  // No route, no prefix and no DHCPv6. With no answer at all, iPXE's `autoboot` and `ifconf` wait 15 seconds.
  if (!options.ipv6) return {type, sourceMac: undefined};
  const {prefixes = [server6.prefix], mtu, ...given} = settingsOf(options);
  const hasDhcp = options.dhcp6 !== false;
  return {
    type,
    hopLimit: given.hopLimit ?? usualHopLimit,
    managed: given.managed ?? hasDhcp,
    otherConfig: given.otherConfig ?? hasDhcp,
    routerLifetime: given.routerLifetime ?? usualRouterLifetime,
    mtu,
    prefixes: prefixes.map(prefix => prefixSchema.parse(prefix)),
    dnsServers: options.dns === false ? [] : [server6.address],
  };
}

/** `mac` is the sender's. */
export function answerNdp(
  {options, send}: Site,
  {type, target}: Ndp,
  {source, hopLimit}: Ip6,
  mac: string,
): void {
  if (hopLimit !== ndpHopLimit) return;
  if (type === 'router-solicitation') send({ndp: advertisementOf(options)});
  if (type !== 'neighbour-solicitation' || target === undefined || !options.ipv6) return;
  const isOwn = isHostAddress6(target);
  if (!isOwn && !settingsOf(options).taken?.some(address => canonicalIp6(address) === target)) return;
  // RFC 4862, 5.4: a node that checks an address has none yet, and hears the answer as one of all nodes.
  const solicited = source !== unspecifiedIp6;
  send({
    ethernet: {...(!isOwn && {source: rivalMac}), ...(solicited && {destination: mac})},
    ip6: {source: target, destination: solicited ? source : allNodes},
    ndp: {type: 'neighbour-advertisement', target, router: isOwn, solicited},
  });
}
