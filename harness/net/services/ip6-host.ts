// The lab's host on IPv6, as one NIC sees it: ICMPv6, DHCPv6, and the way to neighbour discovery and to the servers.
// It also plays the host behind the router, and forwards nothing.
import {server, server6} from '../address-plan.ts';
import type {Frame} from '../frame.ts';
import {
  allNodes,
  groupMacOfIp6,
  isInPrefix,
  isIp6,
  isLinkLocal,
  isMulticastIp6,
  unspecifiedIp6,
} from '../packets/address6.ts';
import {allDhcp6Servers, dhcp6Ports} from '../packets/dhcp6.ts';
import type {Ethernet} from '../packets/ethernet.ts';
import {encodeIcmp6, type Icmp6, icmp6HeaderSize, isIcmp6Error, unreachableCodes6} from '../packets/icmp6.ts';
import {type Ip6, ip6HeaderSize, leastIp6Mtu} from '../packets/ip6.ts';
import type {BootFiles} from './boot-files.ts';
import {Dhcp6Server} from './dhcp6-server.ts';
import {answerNdp, isHostAddress6} from './neighbour-discovery.ts';
import {Route} from './route.ts';
import type {Servers} from './servers.ts';
import type {Site} from './site.ts';

// RFC 4443, 2.4 (c): an error quotes as much as fits into the least MTU.
const longestQuote = leastIp6Mtu - ip6HeaderSize - icmp6HeaderSize;

type Refusal = Pick<Icmp6, 'type' | 'code'>;
const unreachable = (what: keyof typeof unreachableCodes6): Refusal => ({
  type: 'destination-unreachable',
  code: unreachableCodes6[what],
});

export class Ip6Host {
  readonly #site: Site;
  readonly #servers: Servers;
  readonly #dhcp: Dhcp6Server;

  constructor(site: Site, servers: Servers, bootFiles: BootFiles) {
    this.#site = site;
    this.#servers = servers;
    this.#dhcp = new Dhcp6Server(site, bootFiles);
  }

  receive(frame: Frame, ethernet: Ethernet, ip6: Ip6): void {
    const {options} = this.#site;
    const groupMac = groupMacOfIp6(ip6.destination);
    if (
      (ethernet.destination !== server.mac && ethernet.destination !== groupMac) ||
      isMulticastIp6(ip6.source)
    )
      return;
    if (frame.ndp) answerNdp(this.#site, frame.ndp, ip6, ethernet.source);
    if (frame.ndp || !options.ipv6 || ip6.source === unspecifiedIp6) return;

    const isLocal = isHostAddress6(ip6.destination);
    // What goes to a group, and every error of the router's, is answered from an address of the sender's scope.
    const ownAddress = isLinkLocal(ip6.source) ? server6.linkLocal : server6.address;
    const routeFrom = (source: string): Route =>
      new Route(
        this.#site,
        ethernet.source,
        {source, destination: ip6.source},
        isHostAddress6(source) ? 0 : 1,
      );
    const refuse = (refusal: Refusal, source: string): void => {
      // RFC 4443, 2.4 (e). An error is known only on the fragment that completes it.
      if (groupMac || ip6.fragmentOffset > 0 || (frame.icmp6 && isIcmp6Error(frame.icmp6))) return;
      const payload = ethernet.payload.subarray(0, Math.min(longestQuote, ip6HeaderSize + ip6.payloadLength));
      const route = routeFrom(source);
      route.send('icmp', encodeIcmp6({...refusal, payload}, route));
    };
    const obstacle = isLocal || groupMac ? undefined : this.#obstacleOnTheWay(ip6);
    if (obstacle) {
      refuse(obstacle, ownAddress);
      return;
    }

    const route = routeFrom(groupMac ? ownAddress : ip6.destination);
    const {icmp6, udp, dhcp6} = frame;
    const isForDhcp =
      udp?.destinationPort === dhcp6Ports.server && (isLocal || ip6.destination === allDhcp6Servers);
    if (isForDhcp && options.dhcp6 !== false) {
      if (dhcp6) this.#dhcp.receive(dhcp6, route);
    } else if (icmp6?.type === 'echo-request' && (!groupMac || ip6.destination === allNodes)) {
      const {identifier, sequence, payload} = icmp6;
      route.send('icmp', encodeIcmp6({type: 'echo-reply', identifier, sequence, payload}, route));
    } else if (!groupMac && !this.#servers.receive(frame, route)) refuse(unreachable('port'), route.source);
  }

  /** Why the router cannot bring a packet to a host other than itself, unless it can. */
  #obstacleOnTheWay({source, destination, hopLimit}: Ip6): Refusal | undefined {
    const {remoteHost = ''} = this.#site.options;
    if (!isIp6(remoteHost) || !isInPrefix(destination, `${remoteHost}/64`)) return unreachable('net');
    if (isLinkLocal(source)) return unreachable('beyondScope');
    if (hopLimit <= 1) return {type: 'time-exceeded', code: 0};
    return destination === remoteHost ? undefined : unreachable('host');
  }
}
