// ARP on Ethernet for any protocol (RFC 826).
import {struct} from '../../../images/struct.ts';
import {broadcastMac, mac, macBytes, readMac, zeroMac} from '../../net/packets/address.ts';
import {addressBytes, addressText} from '../../net/packets/any-address.ts';
import {arpHeader, arpOperations} from '../../net/packets/arp.ts';
import {decodeEthernet, encodeEthernet} from '../../net/packets/ethernet.ts';
import {exactly} from '../model/compare.ts';
import type {Sending} from '../model/model.ts';
import type {Child, Family} from './state.ts';

export const ethernetHardware = 1;
const ethernetHeaderSize = 14;

const header = struct(arpHeader);

export interface Packet {
  family: Family;
  operation: number;
  senderHw: string;
  senderSw: string;
  targetHw: string;
  targetSw: string;
}

/** Undefined unless the frame is a whole ARP packet for Ethernet that was sent to `ownMac` or to all. */
export function decodePacket(frame: Buffer, ownMac: string): Packet | undefined {
  const ethernet = decodeEthernet(frame, []);
  if (ethernet?.etherType !== 'arp' || ![ownMac, broadcastMac].includes(ethernet.destination))
    return undefined;
  if (ethernet.payload.length < header.size) return undefined;
  const {hardwareType, hardwareLength, protocolType, protocolLength, operation} = header.read(
    ethernet.payload,
  );
  const pairSize = mac.size + protocolLength;
  const sender = ethernet.payload.subarray(header.size);
  if (hardwareType !== ethernetHardware || hardwareLength !== mac.size || sender.length < 2 * pairSize)
    return undefined;
  const target = sender.subarray(pairSize);
  return {
    family: {type: protocolType, length: protocolLength},
    operation,
    senderHw: readMac(sender, 0),
    senderSw: addressText(sender.subarray(mac.size, pairSize)),
    targetHw: readMac(target, 0),
    targetSw: addressText(target.subarray(mac.size, pairSize)),
  };
}

/** Without padding, whose content is the sender's to choose. */
export function encodePacket(destination: string, packet: Packet): Buffer {
  const {family, operation, senderHw, senderSw, targetHw, targetSw} = packet;
  const payload = header.encode(
    {
      hardwareType: ethernetHardware,
      protocolType: family.type,
      hardwareLength: mac.size,
      protocolLength: family.length,
      operation,
    },
    macBytes(senderHw),
    addressBytes(senderSw, family.length),
    macBytes(targetHw),
    addressBytes(targetSw, family.length),
  );
  const frame = encodeEthernet({destination, source: senderHw, etherType: 'arp', payload});
  return frame.subarray(0, ethernetHeaderSize + payload.length);
}

/** RFC 826 lets a request have anything as the target's hardware address. */
export function requestFrame(senderHw: string, {family, address}: Child, targetSw: string): Sending {
  const withTarget = (targetHw: string): Buffer =>
    encodePacket(broadcastMac, {
      family,
      operation: arpOperations.request,
      senderHw,
      senderSw: address,
      targetHw,
      targetSw,
    });
  const isIt = (frame: Buffer): boolean =>
    exactly(withTarget(decodePacket(frame, senderHw)?.targetHw ?? zeroMac)).claim([frame]) !== undefined;
  return {
    frames: [withTarget(zeroMac)],
    claim: actual => (actual.some(isIt) ? actual.filter(isIt).slice(0, 1) : undefined),
  };
}
