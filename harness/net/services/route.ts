import {server as host} from '../address-plan.ts';
import {encodeEthernet} from '../packets/ethernet.ts';
import {encodeIp4, type Ip4, type Ip4Ends} from '../packets/ip4.ts';
import {encodeUdp, type UdpDraft} from '../packets/udp.ts';
import type {Site} from './site.ts';

/** The way back to a guest. Downloads take it for every frame, so it does without descriptions. */
export class Route implements Ip4Ends {
  /** The address that the guest asked. */
  readonly source: string;
  readonly destination: string;
  readonly #site: Site;
  readonly #mac: string;
  readonly #timeToLive: number;

  constructor(site: Site, mac: string, {source, destination}: Ip4Ends, timeToLive: number) {
    this.source = source;
    this.destination = destination;
    this.#site = site;
    this.#mac = mac;
    this.#timeToLive = timeToLive;
  }

  send(protocol: Ip4['protocol'], payload: Buffer): void {
    const {source, destination} = this;
    const identification = this.#site.nextIdentification();
    const packets = encodeIp4({
      source,
      destination,
      identification,
      timeToLive: this.#timeToLive,
      protocol,
      payload,
    });
    this.#site.sendFrames(
      packets.map(packet =>
        encodeEthernet({source: host.mac, destination: this.#mac, etherType: 'ip4', payload: packet}),
      ),
    );
  }

  sendUdp(udp: UdpDraft): void {
    this.send('udp', encodeUdp(udp, this));
  }
}
