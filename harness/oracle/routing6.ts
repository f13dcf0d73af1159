// Where the guest must send an IPv6 packet (RFC 4861, 5.2), going by what it has been told.
import {BoundedMap} from '../net/bounded-map.ts';
import type {Frame} from '../net/frame.ts';
import {macBytes} from '../net/packets/address.ts';
import {groupMacOfIp6, ip6Bytes, isInPrefix, isLinkLocal} from '../net/packets/address6.ts';
import {associationIn} from '../net/packets/dhcp6.ts';
import type {IpEnds} from '../net/packets/ip.ts';
import {ip6HeaderSize, leastIp6Mtu} from '../net/packets/ip6.ts';
import type {Ndp} from '../net/packets/ndp.ts';
import type {Report} from './finding.ts';
import type {Quirk} from './model/model.ts';
import {Neighbours} from './neighbours.ts';
import {wireQuirks} from './wire-quirks.ts';

const mostRemembered = 64;
const mostRoutes = 1024;
const prefixBits = 128;
const universalBit = 0x02;

/** The second half of an address that is made from the MAC (RFC 2464, 4). */
function interfaceIdOf(mac: string): Buffer {
  const [first = 0, ...rest] = macBytes(mac);
  return Buffer.from([first ^ universalBit, ...rest.slice(0, 2), 0xff, 0xfe, ...rest.slice(2)]);
}

/**
 * Where a packet goes first: to its destination, to a router, or to either for all that the traffic shows.
 * `other-prefix` is on the link too, but outside the source's own prefix or its /64.
 */
type Route = 'on-link' | 'other-prefix' | 'router' | 'unknown';

export class Routing6 {
  readonly #interfaceId: Buffer;
  readonly #isMidSession: boolean;
  readonly #neighbours = new Neighbours();
  readonly #routers = new BoundedMap<string, true>(mostRemembered, () => this.#loseRoutes());
  /** Every prefix that was ever advertised, whatever its flags. */
  readonly #prefixes = new BoundedMap<string, true>(mostRemembered, () => this.#loseRoutes());
  /** Those that every advertisement has put on the link, since the guest may have read any one. With their ends. */
  #onLink: Map<string, number> | undefined;
  /** The largest that was advertised, and infinite once an advertisement had none. */
  #mtu: number | undefined;
  readonly #leases = new BoundedMap<string, true>(mostRemembered);
  /** By source and destination, for the guest's unicasts. Working one out for each packet would slow a download. */
  readonly #routes = new BoundedMap<string, {route: Route; untilMs: number}>(mostRoutes);
  #knowsRoutes: boolean;
  #knowsNeighbours = true;

  /** With `isMidSession`, the guest may know neighbours, routers and prefixes from before the first frame. */
  constructor(mac: string, isMidSession: boolean) {
    this.#interfaceId = interfaceIdOf(mac);
    this.#isMidSession = isMidSession;
    this.#knowsRoutes = !isMidSession;
  }

  /** Neighbours and routers are kept: frames from before the reset may still be on their way. */
  reset(): void {
    this.#leases.clear();
    this.#routes.clear();
  }

  /** The guest may have been told something that the capture does not show. */
  missFrame(): void {
    this.#knowsNeighbours = false;
    this.#loseRoutes();
  }

  toGuest({timeMs, ethernet, ip6, ndp, dhcp6}: Frame): void {
    const lease = dhcp6?.type === 'reply' ? associationIn(dhcp6)?.address : undefined;
    if (lease !== undefined) this.#leases.set(lease, true);
    if (!ethernet || !ip6 || !ndp) return;
    if (ndp.sourceMac) this.#neighbours.add(ip6.source, ndp.sourceMac);
    if (ndp.targetMac && ndp.target) this.#neighbours.add(ndp.target, ndp.targetMac);
    if (ndp.type === 'router-advertisement') this.#takeAdvertisement(ip6.source, ndp, timeMs);
    // The guest may follow a redirect or not (section 8.3).
    if (ndp.type === 'redirect') this.#loseRoutes();
  }

  fromGuest({number, timeMs, ethernet, ip6}: Frame, report: Report): void {
    if (!ethernet || !ip6) return;
    const {destination} = ip6;
    const actual = ethernet.destination;
    const wrong = (rule: 'next-hop' | 'ndp-before-unicast', expected: string, quirk?: Quirk): void =>
      report({frame: number, rule, field: 'ethernet.destination', expected, actual, ...(quirk && {quirk})});
    // RFC 2464, 7. A multicast may also go to a single node's MAC (RFC 6085, 3), which the guest must then know.
    const groupMac = groupMacOfIp6(destination);
    if (groupMac) {
      if (actual !== groupMac && !this.#neighbours.hasMac(actual, destination))
        wrong('next-hop', `${groupMac} (for ${destination})`);
      return;
    }
    const mtu = this.#mtu ?? Number.POSITIVE_INFINITY;
    if (ip6HeaderSize + ip6.payloadLength > mtu && this.#knowsRoutes && this.#isAutomatic(ip6.source)) {
      const expected = `at most ${mtu - ip6HeaderSize}, for the advertised MTU`;
      const fields = {field: 'ip6.payloadLength', expected, actual: `${ip6.payloadLength}`};
      report({frame: number, rule: 'length', ...fields, quirk: wireQuirks.linkMtu});
    }
    const route = this.#routeOf(ip6, timeMs);
    if (!this.#knowsNeighbours || this.#neighbours.hasForgotten) return;
    if (route === 'unknown') {
      if (!this.#isMidSession && !this.#neighbours.hasMac(actual, destination))
        wrong(
          'ndp-before-unicast',
          `an address that neighbour discovery gave for ${destination} or for a router`,
        );
      return;
    }
    const macs = route === 'router' ? this.#routerMacs() : (this.#neighbours.macsOf(destination) ?? []);
    if (macs.includes(actual)) return;
    const role = route === 'router' ? `the router ${[...this.#routers.keys()].join(' or ')}` : destination;
    if (route === 'other-prefix' && this.#routerMacs().includes(actual))
      wrong('next-hop', `the address of ${destination}`, wireQuirks.otherPrefix);
    else if (macs.length > 0) wrong('next-hop', `${macs[0]} (${role})`);
    else if (this.#isMidSession) this.#neighbours.add(destination, actual);
    // Section 7.2.2.
    else wrong('ndp-before-unicast', `an address that neighbour discovery gave for ${role}`);
  }

  /** Whether the guest has shown, or has been told, all that it needs to send this packet. */
  canSend({source, destination}: IpEnds): boolean {
    if (this.#routes.has(`${source} ${destination}`)) return true;
    return (
      isLinkLocal(source) && isLinkLocal(destination) && this.#neighbours.macsOf(destination) !== undefined
    );
  }

  #routerMacs(): string[] {
    return [...this.#routers.keys()].flatMap(router => this.#neighbours.macsOf(router) ?? []);
  }

  #routeOf(ends: IpEnds, timeMs: number): Route {
    const key = `${ends.source} ${ends.destination}`;
    let known = this.#routes.get(key);
    if (!known || timeMs >= known.untilMs) {
      const untilMs = Math.min(...[...(this.#onLink?.values() ?? [])].filter(endMs => endMs > timeMs));
      known = {route: this.#findRoute(ends, timeMs), untilMs};
      this.#routes.set(key, known);
    }
    return known.route;
  }

  #findRoute({source, destination}: IpEnds, timeMs: number): Route {
    // Section 5.1: the link-local prefix is always on the link.
    if (isLinkLocal(destination)) return 'on-link';
    // An address that was set by hand may have come with a prefix and a router of its own.
    if (!this.#knowsRoutes || !this.#isAutomatic(source)) return 'unknown';
    const holds = (prefix: string): boolean => isInPrefix(destination, prefix);
    const near = [...(this.#onLink ?? [])].filter(([prefix, endMs]) => endMs > timeMs && holds(prefix));
    // Firmware takes the /64 of its own address to be on the link, whatever the routers say.
    const isBesideSource = holds(`${source}/64`);
    if (near.length > 0)
      return isBesideSource && near.some(([prefix]) => isInPrefix(source, prefix))
        ? 'on-link'
        : 'other-prefix';
    const mayBeNear = isBesideSource || [...this.#prefixes.keys()].some(holds);
    return mayBeNear || this.#routers.size === 0 ? 'unknown' : 'router';
  }

  /** Whether DHCPv6 gave the address, or the guest made it from an advertised prefix and its MAC. */
  #isAutomatic(address: string): boolean {
    if (this.#leases.has(address)) return true;
    const isFromMac = this.#interfaceId.equals(ip6Bytes(address).subarray(-this.#interfaceId.length));
    return isFromMac && [...this.#prefixes.keys()].some(prefix => isInPrefix(address, prefix));
  }

  /** Section 6.3.4. */
  #takeAdvertisement(router: string, {prefixes = [], mtu = 0}: Ndp, timeMs: number): void {
    // One with a lifetime of zero is no default router, but may have routes of its own (RFC 4191, 2.3).
    this.#routers.set(router, true);
    this.#mtu = Math.max(this.#mtu ?? 0, mtu >= leastIp6Mtu ? mtu : Number.POSITIVE_INFINITY);
    const onLink = new Map<string, number>();
    for (const {prefix, onLink: isOnLink, validLifetime, preferredLifetime} of prefixes) {
      if (Number(prefix.split('/')[1]) > prefixBits) continue;
      this.#prefixes.set(prefix, true);
      const endMs = this.#onLink ? this.#onLink.get(prefix) : Number.POSITIVE_INFINITY;
      // A host may ignore a prefix whose lifetimes contradict each other (RFC 4862, 5.5.3).
      if (isOnLink && endMs !== undefined && preferredLifetime <= validLifetime)
        onLink.set(prefix, Math.min(endMs, timeMs + validLifetime * 1000));
    }
    this.#onLink = onLink;
    this.#routes.clear();
  }

  #loseRoutes(): void {
    this.#knowsRoutes = false;
    this.#routes.clear();
  }
}
