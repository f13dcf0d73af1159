// Gives the Ethernet frame of a captured packet, also where Linux has put a "cooked" header in place of Ethernet's,
// as "tcpdump -i any" does (LINKTYPE_LINUX_SLL and LINKTYPE_LINUX_SLL2 in tcpdump.org's list of link types).
import type {CapturedPacket} from '../../net/capture-reader.ts';
import {broadcastMac} from '../../net/packets/address.ts';
import {layout, mac, u8, u16, u32} from '../../net/packets/layout.ts';

export const ETHERNET = 1;
const [LINUX_SLL, LINUX_SLL2] = [113, 276];
export const cookedLinkTypes = [LINUX_SLL, LINUX_SLL2];
const ARPHRD_ETHER = 1;
const PACKET_BROADCAST = 1;

const address = {source: mac, addressPadding: u16};
const sll = layout({packetType: u16, hardwareType: u16, addressLength: u16, ...address, protocol: u16});
const sll2 = layout({
  protocol: u16,
  reserved: u16,
  interfaceIndex: u32,
  hardwareType: u16,
  packetType: u8,
  addressLength: u8,
  ...address,
});
const ethernet = layout({destination: mac, source: mac, protocol: u16});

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
    bytes: ethernet.write({destination, source, protocol}, bytes.subarray(header.size)),
    length: length - header.size + ethernet.size,
    hasDestination,
  };
}
