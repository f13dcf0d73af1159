// Gives the Ethernet frame of a captured packet, also where Linux has put a "cooked" header in place of Ethernet's,
// as "tcpdump -i any" does (LINKTYPE_LINUX_SLL and LINKTYPE_LINUX_SLL2 in tcpdump.org's list of link types).
import {be16, be32, struct, u8} from '../../../images/struct.ts';
import type {CapturedPacket} from '../../net/capture-reader.ts';
import {broadcastMac, mac} from '../../net/packets/address.ts';

export const ETHERNET = 1;
const [LINUX_SLL, LINUX_SLL2] = [113, 276];
export const cookedLinkTypes = [LINUX_SLL, LINUX_SLL2];
const ARPHRD_ETHER = 1;
const PACKET_BROADCAST = 1;

const address = {source: mac, addressPadding: be16};
const sll = struct({packetType: be16, hardwareType: be16, addressLength: be16, ...address, protocol: be16});
const sll2 = struct({
  protocol: be16,
  reserved: be16,
  interfaceIndex: be32,
  hardwareType: be16,
  packetType: u8,
  addressLength: u8,
  ...address,
});
const ethernet = struct({destination: mac, source: mac, protocol: be16});

export interface EthernetPacket extends Pick<CapturedPacket, 'bytes' | 'length'> {
  /** A cooked header has no destination. Unless it says that the frame was a broadcast, `standIn` takes its place. */
  hasDestination: boolean;
}

/** Undefined for a packet that did not travel on Ethernet. */
export function asEthernet(
  {linkType, bytes, length}: CapturedPacket,
  standIn: string,
): EthernetPacket | undefined {
  if (linkType === ETHERNET) return {bytes, length, hasDestination: true};
  const header = linkType === LINUX_SLL ? sll : sll2;
  if (!cookedLinkTypes.includes(linkType) || bytes.length < header.size) return undefined;
  const {hardwareType, packetType, source, protocol} = header.read(bytes);
  if (hardwareType !== ARPHRD_ETHER) return undefined;
  const hasDestination = packetType === PACKET_BROADCAST;
  const destination = hasDestination ? broadcastMac : standIn;
  return {
    bytes: ethernet.encode({destination, source, protocol}, bytes.subarray(header.size)),
    length: length - header.size + ethernet.size,
    hasDestination,
  };
}
