import {BoundedMap} from './bounded-map.ts';
import {type Arp, decodeArp} from './packets/arp.ts';
import type {Defect} from './packets/defect.ts';
import {type Dhcp, decodeDhcp, dhcpPorts} from './packets/dhcp.ts';
import {type Dns, decodeDns, dnsPort} from './packets/dns.ts';
import {decodeEthernet, type Ethernet} from './packets/ethernet.ts';
import {decodeIcmp, type Icmp} from './packets/icmp.ts';
import {decodeIp4, type Ip4} from './packets/ip4.ts';
import {Reassembler} from './packets/reassembly.ts';
import {decodeTcp, type Tcp} from './packets/tcp.ts';
import {decodeTftp, type Tftp, tftpPort} from './packets/tftp.ts';
import {decodeUdp, type Udp} from './packets/udp.ts';

export type Direction = 'from-guest' | 'to-guest';

/** A frame at one NIC. As in Wireshark, the layers above IP are on the fragment that completes a datagram. */
export interface Frame {
  /** The MAC address of the NIC. */
  nic: string;
  /** Its number in that NIC's capture, from 1. */
  number: number;
  direction: Direction;
  /** Milliseconds since 1970. */
  timeMs: number;
  bytes: Buffer;
  defects: Defect[];
  ethernet?: Ethernet;
  arp?: Arp;
  ip4?: Ip4;
  icmp?: Icmp;
  udp?: Udp;
  tcp?: Tcp;
  dhcp?: Dhcp;
  dns?: Dns;
  tftp?: Tftp;
}

const dhcpPortList = Object.values(dhcpPorts);

/** Numbers and decodes the frames of one NIC, in order. It accepts any bytes, and its state is bounded. */
export class FrameDecoder {
  readonly #nic: string;
  readonly #fragments = {'from-guest': new Reassembler(), 'to-guest': new Reassembler()};
  // Only a transfer's first packet has the well-known port, so the rest is known by the client's.
  readonly #tftpClients = new BoundedMap<string, true>(64);
  #count = 0;

  constructor(nic: string) {
    this.#nic = nic;
  }

  /** Defects that `isExcused` accepts are left out, and do not end the decoding. */
  decode(
    bytes: Buffer,
    direction: Direction,
    timeMs: number,
    isExcused?: (defect: Defect) => boolean,
  ): Frame {
    const frame: Frame = {nic: this.#nic, number: ++this.#count, direction, timeMs, bytes, defects: []};
    const ethernet = put(frame, 'ethernet', decodeEthernet(bytes, frame.defects));
    if (ethernet?.etherType === 'arp') put(frame, 'arp', decodeArp(ethernet.payload, frame.defects));
    if (ethernet?.etherType === 'ip4') {
      const ip4 = put(frame, 'ip4', decodeIp4(ethernet.payload, frame.defects));
      if (ip4 && frame.defects.every(defect => isExcused?.(defect))) this.#decodeTransport(frame, ip4);
    }
    if (isExcused && frame.defects.length > 0)
      frame.defects = frame.defects.filter(defect => !isExcused(defect));
    return frame;
  }

  #decodeTransport(frame: Frame, ip4: Ip4): void {
    const payload = this.#fragments[frame.direction].add(ip4, frame.timeMs);
    if (!payload) return;
    if (ip4.protocol === 'icmp') put(frame, 'icmp', decodeIcmp(payload, frame.defects));
    if (ip4.protocol === 'tcp') put(frame, 'tcp', decodeTcp(payload, ip4, frame.defects));
    const udp = ip4.protocol === 'udp' && put(frame, 'udp', decodeUdp(payload, ip4, frame.defects));
    if (!udp) return;
    const [from, to] = [`${ip4.source}:${udp.sourcePort}`, `${ip4.destination}:${udp.destinationPort}`];
    if (udp.destinationPort === tftpPort) this.#tftpClients.set(from, true);
    if (dhcpPortList.includes(udp.destinationPort)) {
      if (put(frame, 'dhcp', decodeDhcp(udp.payload))) return;
    }
    if (udp.destinationPort === dnsPort || udp.sourcePort === dnsPort)
      put(frame, 'dns', decodeDns(udp.payload));
    else if (this.#tftpClients.has(from) || this.#tftpClients.has(to))
      put(frame, 'tftp', decodeTftp(udp.payload));
  }
}

/** Leaves an absent layer out altogether, so that a printed frame shows only what it has. */
function put<Layer extends keyof Frame>(frame: Frame, layer: Layer, value: Frame[Layer]): Frame[Layer] {
  if (value !== undefined) frame[layer] = value;
  return value;
}
