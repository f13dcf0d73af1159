// The lab's host on IPv4, as one NIC sees it: ARP, ICMP, DHCP, and the way to the servers.
// It also plays the proxy DHCP server and the host behind the gateway, and forwards nothing.
import {proxyAddress, server} from '../address-plan.ts';
import type {Frame} from '../frame.ts';
import {broadcastMac, groupMacOf, isInSubnet, zeroIp} from '../packets/address.ts';
import {isIp6} from '../packets/address6.ts';
import type {Arp} from '../packets/arp.ts';
import {dhcpPorts} from '../packets/dhcp.ts';
import type {Ethernet} from '../packets/ethernet.ts';
import {encodeIcmp, unreachableCodes} from '../packets/icmp.ts';
import {type Ip4, ip4HeaderSize} from '../packets/ip4.ts';
import type {BootFiles} from './boot-files.ts';
import {DhcpServer} from './dhcp-server.ts';
import {Route} from './route.ts';
import type {Servers} from './servers.ts';
import type {Site} from './site.ts';

// RFC 792: an error quotes the header and the first 64 bits of the datagram.
const quotedPayload = 8;

export class Ip4Host {
  readonly #site: Site;
  readonly #servers: Servers;
  readonly #dhcp: DhcpServer;

  constructor(site: Site, servers: Servers, bootFiles: BootFiles) {
    this.#site = site;
    this.#servers = servers;
    this.#dhcp = new DhcpServer(site, bootFiles);
  }

  receive(frame: Frame, ethernet: Ethernet): void {
    if (ethernet.destination !== server.mac && ethernet.destination !== broadcastMac) return;
    if (frame.arp) this.#receiveArp(frame.arp);
    if (frame.ip4) this.#receiveIp4(frame, ethernet, frame.ip4);
  }

  #isLocal(address: string): boolean {
    return address === server.address || (address === proxyAddress && this.#site.options.proxyDhcp === true);
  }

  #receiveArp({operation, senderMac, senderIp, targetIp}: Arp): void {
    if (operation !== 'request' || !this.#isLocal(targetIp)) return;
    this.#site.send({
      arp: {operation: 'reply', senderIp: targetIp, targetMac: senderMac, targetIp: senderIp},
    });
  }

  #receiveIp4(frame: Frame, ethernet: Ethernet, ip4: Ip4): void {
    const {icmp, udp, dhcp} = frame;
    const {dhcp: hasDhcp = true, proxyDhcp, remoteHost} = this.#site.options;
    const isLocal = this.#isLocal(ip4.destination);
    const groupMac = isLocal ? undefined : groupMacOf(ip4.destination, server);
    const isDhcp = udp?.destinationPort === dhcpPorts.server && (isLocal || groupMac === broadcastMac);
    if (isDhcp && (hasDhcp || proxyDhcp)) {
      if (dhcp?.op === 'request') this.#dhcp.receive(dhcp, ip4.destination);
      return;
    }
    // RFC 1122, 3.2.2: no error about a broadcast, and none to a source that is not one host.
    if (
      groupMac ||
      ethernet.destination !== server.mac ||
      ip4.source === zeroIp ||
      groupMacOf(ip4.source, server)
    )
      return;
    const refuse = (
      from: string,
      code: number,
      type: 'destination-unreachable' | 'time-exceeded' = 'destination-unreachable',
    ): void => {
      if (ip4.fragmentOffset > 0 || (ip4.protocol === 'icmp' && icmp?.type !== 'echo-request')) return;
      const quoted = ip4HeaderSize + ip4.options.length + Math.min(quotedPayload, ip4.payload.length);
      this.#route(ethernet, ip4, from).send(
        'icmp',
        encodeIcmp({type, code, payload: ethernet.payload.subarray(0, quoted)}),
      );
    };

    if (!isLocal) {
      const isRouted =
        remoteHost &&
        !isIp6(remoteHost) &&
        isInSubnet(ip4.destination, {address: remoteHost, mask: server.mask});
      if (!isRouted) refuse(server.address, unreachableCodes.net);
      else if (ip4.timeToLive <= 1) refuse(server.address, 0, 'time-exceeded');
      else if (ip4.destination !== remoteHost) refuse(server.address, unreachableCodes.host);
      if (ip4.destination !== remoteHost || ip4.timeToLive <= 1) return;
    }
    const route = this.#route(ethernet, ip4, ip4.destination);
    if (icmp?.type === 'echo-request') {
      const {identifier, sequence, payload} = icmp;
      route.send('icmp', encodeIcmp({type: 'echo-reply', identifier, sequence, payload}));
    } else if (udp?.destinationPort === dhcpPorts.proxy && route.source === proxyAddress) {
      if (dhcp?.op === 'request') this.#dhcp.receiveBootRequest(dhcp, route, udp);
    } else if (!this.#servers.receive(frame, route)) refuse(route.source, unreachableCodes.port);
    else if (ip4.protocol !== 'udp' && ip4.protocol !== 'tcp')
      refuse(route.source, unreachableCodes.protocol);
  }

  #route(ethernet: Ethernet, ip4: Ip4, source: string): Route {
    const hops = this.#isLocal(source) ? 0 : 1;
    return new Route(this.#site, ethernet.source, {source, destination: ip4.source}, hops);
  }
}
