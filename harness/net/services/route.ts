import {server as host} from '../address-plan.ts';
import {isIp6} from '../packets/address6.ts';
import {encodeEthernet, mtu} from '../packets/ethernet.ts';
import type {IpEnds} from '../packets/ip.ts';
import {encodeIp4, ip4HeaderSize} from '../packets/ip4.ts';
import {encodeIp6, ip6HeaderSize} from '../packets/ip6.ts';
import {encodeUdp, type UdpDraft} from '../packets/udp.ts';
import type {Site} from './site.ts';

const firstHopLimit = 64;

/** The way back to a guest, in either family. Downloads take it for every frame, so it does without descriptions. */
export class Route implements IpEnds {
  /** The address that the guest asked. */
  readonly source: string;
  readonly destination: string;
  readonly #site: Site;
  readonly #mac: string;
  readonly #hopLimit: number;
  readonly #isIp6: boolean;

  /** `mac` is the guest's. A host behind the gateway is one of `hops` away. */
  constructor(site: Site, mac: string, {source, destination}: IpEnds, hops = 0) {
    this.source = source;
    this.destination = destination;
    this.#site = site;
    this.#mac = mac;
    this.#hopLimit = firstHopLimit - hops;
    this.#isIp6 = isIp6(source);
  }

  /** What one frame holds above IP. */
  get longestPayload(): number {
    return mtu - (this.#isIp6 ? ip6HeaderSize : ip4HeaderSize);
  }

  /** `icmp` is the family's own. */
  send(protocol: 'icmp' | 'tcp' | 'udp', payload: Buffer): void {
    const {source, destination} = this;
    const identification = this.#site.nextIdentification();
    const hopLimit = this.#hopLimit;
    const packets = this.#isIp6
      ? encodeIp6({
          source,
          destination,
          identification,
          hopLimit,
          protocol: protocol === 'icmp' ? 'icmp6' : protocol,
          payload,
        })
      : encodeIp4({source, destination, identification, timeToLive: hopLimit, protocol, payload});
    const etherType = this.#isIp6 ? 'ip6' : 'ip4';
    this.#site.sendFrames(
      packets.map(packet =>
        encodeEthernet({source: host.mac, destination: this.#mac, etherType, payload: packet}),
      ),
    );
  }

  sendUdp(udp: UdpDraft): void {
    this.send('udp', encodeUdp(udp, this));
  }
}
