// The lab's host, as one NIC sees it: ARP, ICMP, and the way to each server. It also plays the proxy DHCP server
// and the host behind the gateway, and forwards nothing.
import {proxyAddress, server} from '../address-plan.ts';
import type {Frame} from '../frame.ts';
import {broadcastMac, groupMacOf, isGroupMac, isInSubnet, zeroIp} from '../packets/address.ts';
import type {Arp} from '../packets/arp.ts';
import {dhcpPorts} from '../packets/dhcp.ts';
import {dnsPort} from '../packets/dns.ts';
import type {Ethernet} from '../packets/ethernet.ts';
import {encodeIcmp, unreachableCodes} from '../packets/icmp.ts';
import {type Ip4, ip4HeaderSize} from '../packets/ip4.ts';
import {allNodesMac, emptyRouterAdvertisement, isRouterSolicitation} from '../packets/ndp.ts';
import type {Udp} from '../packets/udp.ts';
import {TcpListener} from '../tcp/listener.ts';
import {DhcpServer} from './dhcp-server.ts';
import {answerDns} from './dns-server.ts';
import {HttpServer, httpPorts} from './http-server.ts';
import {Route} from './route.ts';
import type {Site} from './site.ts';
import {TftpServer} from './tftp-server.ts';

// RFC 792: an error quotes the header and the first 64 bits of the datagram.
const quotedPayload = 8;
const timeToLive = 64;

export class Host {
  readonly #site: Site;
  readonly #dhcp: DhcpServer;
  readonly #tftp: TftpServer;
  readonly #tcp: TcpListener;

  constructor(site: Site) {
    this.#site = site;
    this.#dhcp = new DhcpServer(site);
    const fileSite: Site = {
      ...site,
      record: request => {
        this.#dhcp.hasFetched = true;
        site.record(request);
      },
    };
    this.#tftp = new TftpServer(fileSite);
    const http = new HttpServer(fileSite);
    this.#tcp = new TcpListener({
      listensOn: port => site.options.http !== false && httpPorts.includes(port),
      accept: (connection, route) => http.accept(connection, route.source),
      inTurn: site.inTurn,
      isLossy: site.isLossy,
    });
  }

  receive(frame: Frame): void {
    const {ethernet, arp, ip4, defects} = frame;
    if (!ethernet || defects.length > 0 || isGroupMac(ethernet.source)) return;
    if (ethernet.etherType === 'ip6') this.#receiveIp6(ethernet);
    if (ethernet.destination !== server.mac && ethernet.destination !== broadcastMac) return;
    if (arp) this.#receiveArp(arp);
    if (ip4) this.#receiveIp4(frame, ethernet, ip4);
  }

  /** Forgets the guest's transfers and connections, and stops their timers. */
  reset(): void {
    this.#tftp.endTransfers();
    this.#tcp.forgetConnections();
    this.#dhcp.hasFetched = false;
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

  // With no answer, iPXE's `autoboot` and `ifconf` wait 15 seconds for an IPv6 router.
  #receiveIp6({payload}: Ethernet): void {
    if (!isRouterSolicitation(payload)) return;
    this.#site.send({
      ethernet: {destination: allNodesMac, etherType: 'ip6', payload: emptyRouterAdvertisement(server.mac)},
    });
  }

  #receiveIp4(frame: Frame, ethernet: Ethernet, ip4: Ip4): void {
    const {icmp, udp, tcp, dhcp} = frame;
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
      const isRouted = remoteHost && isInSubnet(ip4.destination, {address: remoteHost, mask: server.mask});
      if (!isRouted) refuse(server.address, unreachableCodes.net);
      else if (ip4.timeToLive <= 1) refuse(server.address, 0, 'time-exceeded');
      else if (ip4.destination !== remoteHost) refuse(server.address, unreachableCodes.host);
      if (ip4.destination !== remoteHost || ip4.timeToLive <= 1) return;
    }
    const route = this.#route(ethernet, ip4, ip4.destination);
    if (icmp?.type === 'echo-request') {
      const {identifier, sequence, payload} = icmp;
      route.send('icmp', encodeIcmp({type: 'echo-reply', identifier, sequence, payload}));
    } else if (tcp) this.#tcp.receive(route, tcp);
    else if (udp && !this.#receiveUdp(frame, udp, route)) refuse(route.source, unreachableCodes.port);
    else if (ip4.protocol !== 'udp' && ip4.protocol !== 'tcp')
      refuse(route.source, unreachableCodes.protocol);
  }

  #route(ethernet: Ethernet, ip4: Ip4, source: string): Route {
    const hops = this.#isLocal(source) ? 0 : 1;
    return new Route(this.#site, ethernet.source, {source, destination: ip4.source}, timeToLive - hops);
  }

  /** Whether a server has the port. */
  #receiveUdp({dhcp, dns}: Frame, udp: Udp, route: Route): boolean {
    const {options} = this.#site;
    if (udp.destinationPort === dnsPort && options.dns !== false) {
      if (dns && !dns.isResponse) answerDns(this.#site, route, dns, udp.sourcePort);
    } else if (udp.destinationPort === dhcpPorts.proxy && route.source === proxyAddress) {
      if (dhcp?.op === 'request') this.#dhcp.receiveBootRequest(dhcp, route, udp);
    } else if (options.tftp !== false && this.#tftp.listensOn(udp.destinationPort))
      this.#tftp.receive(route, udp);
    else return false;
    return true;
  }
}
