// ARP for IPv4 over Ethernet (RFC 826).
import {be16, named, struct, u8} from '../../../images/struct.ts';
import {ip, mac} from './address.ts';
import {type Defect, lengthFits} from './defect.ts';
import {etherTypes} from './ethernet.ts';

export const arpOperations = {request: 1, reply: 2};

export interface Arp {
  hardwareType: number;
  protocolType: number;
  hardwareLength: number;
  protocolLength: number;
  operation: keyof typeof arpOperations | number;
  senderMac: string;
  senderIp: string;
  targetMac: string;
  targetIp: string;
}

const fixed = {
  hardwareType: 1,
  protocolType: etherTypes.ip4,
  hardwareLength: mac.size,
  protocolLength: ip.size,
};

/** The fields that come before the addresses, whatever the protocol. */
export const arpHeader = {
  hardwareType: be16,
  protocolType: be16,
  hardwareLength: u8,
  protocolLength: u8,
  operation: be16,
};

const packet = struct<Arp>({
  ...arpHeader,
  operation: named(be16, arpOperations),
  senderMac: mac,
  senderIp: ip,
  targetMac: mac,
  targetIp: ip,
});

export function decodeArp(bytes: Buffer, defects: Defect[]): Arp | undefined {
  if (!lengthFits(defects, 'ethernet.payload.length', bytes.length, packet.size)) return undefined;
  const arp = packet.read(bytes);
  for (const [name, value] of Object.entries(fixed)) {
    const actual = arp[name as keyof typeof fixed];
    if (actual !== value)
      defects.push({rule: 'header', field: `arp.${name}`, expected: `${value}`, actual: `${actual}`});
  }
  if (typeof arp.operation === 'number') {
    defects.push({
      rule: 'header',
      field: 'arp.operation',
      expected: 'request or reply',
      actual: `${arp.operation}`,
    });
  }
  return arp;
}

export function encodeArp(arp: Omit<Arp, keyof typeof fixed> & Partial<Arp>): Buffer {
  return packet.encode({...fixed, ...arp});
}
