// Where the guest must send an IPv4 packet (RFC 1122, 3.3.1), going by what it has been told.
import {BoundedMap} from '../net/bounded-map.ts';
import type {Frame} from '../net/frame.ts';
import {groupMacOf, isGroupMac, isInSubnet, type Subnet, zeroIp} from '../net/packets/address.ts';
import {addressOption, type Dhcp, dhcpOptions} from '../net/packets/dhcp.ts';
import type {Ip4Ends} from '../net/packets/ip4.ts';
import type {Report} from './finding.ts';
import {Neighbours} from './neighbours.ts';

interface Lease extends Subnet {
  gateway: string | undefined;
}

/** What the user knows, and the traffic may not show. */
export interface Knowledge {
  /** The guest has this address throughout. */
  lease?: Subnet | undefined;
  gateway?: string | undefined;
  /** It may know neighbours and routers from before the first frame. */
  isMidSession?: boolean | undefined;
}

const mostReached = 1024;

export class Routing {
  readonly #mac: string;
  readonly #neighbours = new Neighbours();
  /** The source and destination of the guest's unicasts. */
  readonly #reached = new BoundedMap<string, true>(mostReached);
  #lease: Lease | undefined;
  #wasReset = false;

  readonly #known: Knowledge;

  constructor(mac: string, known: Knowledge) {
    this.#known = known;
    this.#mac = mac;
  }

  /** Frames from before a reset may still be on their way, so the cache is dropped at the next DHCPDISCOVER. */
  reset(): void {
    this.#lease = undefined;
    this.#reached.clear();
    this.#wasReset = true;
  }

  toGuest({arp, dhcp, icmp}: Frame): void {
    if (arp) this.#neighbours.add(arp.senderIp, arp.senderMac);
    if (dhcp?.type === 'ack' && dhcp.chaddr === this.#mac && dhcp.yiaddr !== zeroIp) this.#takeLease(dhcp);
    // The guest may follow a redirect or not, so its routes are no longer known.
    if (icmp?.type === 'redirect') this.#lease = undefined;
  }

  fromGuest({number, ethernet, ip4, dhcp}: Frame, report: Report): void {
    if (dhcp?.type === 'release') this.#lease = undefined;
    if (dhcp?.type === 'discover' && this.#wasReset) {
      this.#neighbours.clear();
      this.#wasReset = false;
    }
    if (!ethernet || !ip4) return;
    const actual = ethernet.destination;
    const wrong = (rule: 'next-hop' | 'arp-before-unicast', expected: string): void =>
      report({frame: number, rule, field: 'ethernet.destination', expected, actual});
    const lease = this.#leaseOf(ip4.source);
    const groupMac = groupMacOf(ip4.destination, lease);
    if (groupMac) {
      if (actual !== groupMac) wrong('next-hop', `${groupMac} (for ${ip4.destination})`);
      return;
    }
    const hop = this.#nextHop(ip4);
    if (hop === undefined) this.#reached.set(`${ip4.source} ${ip4.destination}`, true);
    if (this.#neighbours.hasForgotten) return;
    if (hop === undefined) {
      // With no mask, any address may be a subnet's broadcast and any neighbour a gateway.
      if (
        !this.#known.isMidSession &&
        !isGroupMac(actual) &&
        !this.#neighbours.hasMac(actual, ip4.destination)
      ) {
        wrong('arp-before-unicast', `an address that ARP gave for ${ip4.destination} or for a gateway`);
      }
      return;
    }
    const macs = this.#neighbours.macsOf(hop);
    const role = hop === ip4.destination ? hop : `the gateway ${hop}`;
    if (!macs && this.#known.isMidSession) this.#neighbours.add(hop, actual);
    else if (!macs) wrong('arp-before-unicast', `an address that ARP gave for ${role}`);
    else if (!macs.includes(actual)) wrong('next-hop', `${macs[0]} (${role})`);
  }

  /** Whether ARP has told the guest all that it needs to send this packet. */
  canSend(ends: Ip4Ends): boolean {
    const hop = this.#nextHop(ends);
    if (hop !== undefined) return this.#neighbours.macsOf(hop) !== undefined;
    // With no mask, only a peer that the guest has itself sent to is known to be within reach.
    return this.#reached.has(`${ends.source} ${ends.destination}`);
  }

  /** Nothing if the guest's routes for this packet are not known. */
  #nextHop({source, destination}: Ip4Ends): string | undefined {
    const lease = this.#leaseOf(source);
    if (!lease) return undefined;
    return isInSubnet(destination, lease) ? destination : lease.gateway;
  }

  #leaseOf(address: string): Lease | undefined {
    const learned = this.#lease?.address === address ? this.#lease : undefined;
    const {lease, gateway = learned?.gateway} = this.#known;
    const subnet = lease?.address === address ? lease : learned;
    return subnet && {address, mask: subnet.mask, gateway};
  }

  #takeLease(ack: Dhcp): void {
    const mask = addressOption(ack, dhcpOptions.subnetMask);
    const gateway = addressOption(ack, dhcpOptions.router);
    this.#lease = mask === undefined ? undefined : {address: ack.yiaddr, mask, gateway};
  }
}
