// One line for a frame or a request, for failure messages. Guest text is quoted, so it cannot steer a terminal.
import {inspect} from 'node:util';
import type {Frame} from './frame.ts';
import type {Tftp} from './packets/tftp.ts';
import type {NetworkRequest} from './request.ts';

/** Any value, on one short line. */
export function inspected(value: unknown): string {
  return inspect(value, {
    breakLength: Infinity,
    compact: true,
    depth: 4,
    maxStringLength: 120,
    maxArrayLength: 16,
  });
}

function summariseTftp(tftp: Tftp): string {
  if ('path' in tftp) return inspected(tftp.path);
  if ('block' in tftp) return `${tftp.block}`;
  return 'code' in tftp ? `${tftp.code} ${inspected(tftp.message)}` : inspected(tftp.options);
}

function content(frame: Frame): string {
  const {bytes, ethernet, arp, ndp, udp, tcp, dhcp, dhcp6, dns, tftp} = frame;
  const [ip, icmp] = [frame.ip4 ?? frame.ip6, frame.icmp ?? frame.icmp6];
  if (arp?.operation === 'request') return `ARP request: who has ${arp.targetIp}? tell ${arp.senderIp}`;
  if (arp) return `ARP ${arp.operation}: ${arp.senderIp} is at ${arp.senderMac}`;
  if (!ethernet) return `${bytes.length} bytes`;
  if (!ip) {
    const {etherType} = ethernet;
    const type = typeof etherType === 'number' ? `type 0x${etherType.toString(16)}` : etherType;
    return `${ethernet.source} > ${ethernet.destination} ${type}, ${bytes.length} bytes`;
  }
  const ends = `${ip.source} > ${ip.destination}`;
  if (dhcp) return `${ends} DHCP ${dhcp.type}`;
  if (dhcp6) return `${ends} DHCPv6 ${dhcp6.type}`;
  if (ndp) return `${ends} ${ndp.type}${ndp.target ? ` for ${ndp.target}` : ''}`;
  if (tftp) return `${ends} TFTP ${tftp.opcode} ${summariseTftp(tftp)}`;
  if (dns) return `${ends} DNS ${dns.isResponse ? dns.code : 'query'} ${dns.type} ${inspected(dns.name)}`;
  if (tcp) {
    const flags = (['syn', 'fin', 'rst', 'ack'] as const)
      .filter(flag => tcp[flag])
      .join(' ')
      .toUpperCase();
    return `${ends} TCP ${tcp.sourcePort} > ${tcp.destinationPort} [${flags}], ${tcp.payload.length} bytes`;
  }
  if (udp) return `${ends} UDP ${udp.sourcePort} > ${udp.destinationPort}, ${udp.payload.length} bytes`;
  if (icmp)
    return `${ends} ${frame.ip6 ? 'ICMPv6' : 'ICMP'} ${icmp.type}, code ${icmp.code}, sequence ${icmp.sequence}, ${icmp.payload.length} bytes`;
  const fragment = ip.moreFragments || ip.fragmentOffset > 0 ? `, fragment at ${ip.fragmentOffset}` : '';
  return `${ends} protocol ${ip.protocol}${fragment}, ${ip.payload.length} bytes`;
}

export function summariseFrame(frame: Frame): string {
  const defects = frame.defects.map(({field}) => ` [bad ${field}]`).join('');
  return `#${frame.number} ${frame.direction} ${content(frame)}${defects}`;
}

export function summariseRequest(request: NetworkRequest): string {
  if (request.protocol === 'dhcp') return `DHCP ${request.type} from ${request.nic}`;
  if (request.protocol === 'dhcp6') return `DHCPv6 ${request.type} from ${request.nic}`;
  if (request.protocol === 'tls') {
    const {certificate, nic, outcome, alert, reason, version} = request;
    const detail = alert ?? reason ?? version;
    return `TLS handshake from ${nic}, certificate ${certificate}: ${outcome}${detail ? ` (${detail})` : ''}`;
  }
  const [verb, result] =
    request.protocol === 'http'
      ? [request.method, request.status ?? 'no status']
      : [request.type, request.outcome];
  return `${request.protocol.toUpperCase()} ${verb} ${inspected(request.path)} from ${request.nic}: ${result}`;
}
