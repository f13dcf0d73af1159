import {BoundedMap} from './bounded-map.ts';
import {type Arp, decodeArp} from './packets/arp.ts';
import type {Defect} from './packets/defect.ts';
import {type Dhcp, decodeDhcp, dhcpPorts} from './packets/dhcp.ts';
import {type Dhcp6, decodeDhcp6, dhcp6Ports} from './packets/dhcp6.ts';
import {type Dns, decodeDns, dnsPort} from './packets/dns.ts';
import {decodeEthernet, type Ethernet} from './packets/ethernet.ts';
import {decodeIcmp, type Icmp} from './packets/icmp.ts';
import {decodeIcmp6, type Icmp6} from './packets/icmp6.ts';
import {decodeIp4, type Ip4} from './packets/ip4.ts';
import {decodeIp6, type Ip6} from './packets/ip6.ts';
import {decodeNdp, type Ndp} from './packets/ndp.ts';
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
  ip6?: Ip6;
  icmp6?: Icmp6;
  ndp?: Ndp;
  udp?: Udp;
  tcp?: Tcp;
  dhcp?: Dhcp;
  dhcp6?: Dhcp6;
  dns?: Dns;
  tftp?: Tftp;
}

const dhcpPortList = Object.values(dhcpPorts);
const dhcp6PortList = Object.values(dhcp6Ports);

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
    if (ethernet?.etherType === 'ip4') put(frame, 'ip4', decodeIp4(ethernet.payload, frame.defects));
    if (ethernet?.etherType === 'ip6') put(frame, 'ip6', decodeIp6(ethernet.payload, frame.defects));
    const ip = frame.ip4 ?? frame.ip6;
    if (ip && frame.defects.every(defect => isExcused?.(defect))) this.#decodeTransport(frame, ip);
    if (isExcused && frame.defects.length > 0)
      frame.defects = frame.defects.filter(defect => !isExcused(defect));
    return frame;
  }

  #decodeTransport(frame: Frame, ip: Ip4 | Ip6): void {
    const payload = this.#fragments[frame.direction].add(ip, frame.timeMs);
    if (!payload) return;
    if (ip.protocol === 'icmp') put(frame, 'icmp', decodeIcmp(payload, frame.defects));
    const icmp6 = ip.protocol === 'icmp6' && put(frame, 'icmp6', decodeIcmp6(payload, ip, frame.defects));
    if (icmp6) put(frame, 'ndp', decodeNdp(icmp6, frame.defects));
    if (ip.protocol === 'tcp') put(frame, 'tcp', decodeTcp(payload, ip, frame.defects));
    const udp = ip.protocol === 'udp' && put(frame, 'udp', decodeUdp(payload, ip, frame.defects));
    if (!udp) return;
    const [from, to] = [`${ip.source}:${udp.sourcePort}`, `${ip.destination}:${udp.destinationPort}`];
    if (udp.destinationPort === tftpPort) this.#tftpClients.set(from, true);
    if (frame.ip6 && dhcp6PortList.includes(udp.destinationPort)) {
      if (put(frame, 'dhcp6', decodeDhcp6(udp.payload))) return;
    } else if (frame.ip4 && dhcpPortList.includes(udp.destinationPort)) {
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
