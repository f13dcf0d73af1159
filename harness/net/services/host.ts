// The lab's one host, as one NIC sees it: ARP, ICMP, and UDP to the servers. It forwards nothing.
import {server} from '../address-plan.ts';
import type {CheckedDescription} from '../description.ts';
import type {Frame} from '../frame.ts';
import {broadcastMac, groupMacOf, isGroupMac, zeroIp} from '../packets/address.ts';
import type {Arp} from '../packets/arp.ts';
import {dhcpPorts} from '../packets/dhcp.ts';
import type {Ethernet} from '../packets/ethernet.ts';
import {unreachableCodes} from '../packets/icmp.ts';
import {type Ip4, ip4HeaderSize} from '../packets/ip4.ts';
import {allNodesMac, emptyRouterAdvertisement, isRouterSolicitation} from '../packets/ndp.ts';
import type {NetworkRequest} from '../request.ts';
import {answerDhcp, type BootFiles, describeDhcpRequest} from './dhcp-server.ts';
import type {ServedFiles} from './served-files.ts';
import {TftpServer} from './tftp-server.ts';

interface HostOptions {
  nic: string;
  lease: string;
  /** Unset, there is no DHCP server. */
  dhcp: BootFiles | undefined;
  files: ServedFiles;
  send: (description: CheckedDescription) => void;
  record: (request: NetworkRequest) => void;
}

// RFC 792: an error quotes the header and the first 64 bits of the datagram.
const quotedPayload = 8;

export class Host {
  readonly #options: HostOptions;
  readonly #tftp: TftpServer;
  #hasFetched = false;

  constructor(options: HostOptions) {
    this.#options = options;
    this.#tftp = new TftpServer({
      ...options,
      record: request => {
        this.#hasFetched = true;
        options.record(request);
      },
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

  /** Forgets the guest's transfers, and stops their timers. */
  reset(): void {
    this.#tftp.endTransfers();
    this.#hasFetched = false;
  }

  // An iPXE that has fetched nothing yet is a NIC's ROM. Given the script, it would pass for the build under test.
  #offered({bootFile, ipxeBootFile}: BootFiles): BootFiles {
    return this.#hasFetched || bootFile === undefined ? {bootFile, ipxeBootFile} : {bootFile};
  }

  #receiveArp({operation, senderMac, senderIp, targetIp}: Arp): void {
    if (operation !== 'request' || targetIp !== server.address) return;
    this.#options.send({arp: {operation: 'reply', targetMac: senderMac, targetIp: senderIp}});
  }

  // With no answer, iPXE's `autoboot` and `ifconf` wait 15 seconds for an IPv6 router.
  #receiveIp6({payload}: Ethernet): void {
    if (!isRouterSolicitation(payload)) return;
    this.#options.send({
      ethernet: {destination: allNodesMac, etherType: 'ip6', payload: emptyRouterAdvertisement(server.mac)},
    });
  }

  #receiveIp4({icmp, udp, dhcp}: Frame, ethernet: Ethernet, ip4: Ip4): void {
    const {nic, lease, dhcp: bootFiles, send, record} = this.#options;
    const toServer = ip4.destination === server.address;
    const groupMac = toServer ? undefined : groupMacOf(ip4.destination, server);
    if (bootFiles && udp?.destinationPort === dhcpPorts.server && (toServer || groupMac === broadcastMac)) {
      if (dhcp?.op !== 'request') return;
      record(describeDhcpRequest(dhcp, nic));
      const answer = answerDhcp(dhcp, lease, this.#offered(bootFiles));
      if (answer) send(answer);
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
    const back = {ethernet: {destination: ethernet.source}, ip4: {destination: ip4.source}};
    const unreachable = (code: number): void => {
      if (ip4.fragmentOffset > 0 || (ip4.protocol === 'icmp' && icmp?.type !== 'echo-request')) return;
      const quoted = ip4HeaderSize + ip4.options.length + Math.min(quotedPayload, ip4.payload.length);
      send({
        ...back,
        icmp: {type: 'destination-unreachable', code, payload: ethernet.payload.subarray(0, quoted)},
      });
    };

    if (!toServer) unreachable(unreachableCodes.net);
    else if (icmp?.type === 'echo-request') {
      const {identifier, sequence, payload} = icmp;
      send({...back, icmp: {type: 'echo-reply', identifier, sequence, payload}});
    } else if (udp && this.#tftp.listensOn(udp.destinationPort)) {
      this.#tftp.receive({mac: ethernet.source, address: ip4.source}, udp);
    } else if (udp) unreachable(unreachableCodes.port);
    else if (ip4.protocol !== 'udp') unreachable(unreachableCodes.protocol);
  }
}
