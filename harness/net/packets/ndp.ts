// Just enough of IPv6 (RFC 8200) and neighbour discovery (RFC 4861) to answer a router solicitation.
import {be16, be32, bytes, struct, u8} from '../../../images/struct.ts';
import {macBytes} from './address.ts';
import {checksum} from './checksum.ts';

const address = bytes(16);
const header = struct({
  versionAndFlow: be32,
  payloadLength: be16,
  nextHeader: u8,
  hopLimit: u8,
  source: address,
  destination: address,
});
const pseudoHeader = struct({source: address, destination: address, length: be32, nextHeader: be32});
const advertisement = struct({
  type: u8,
  code: u8,
  checksum: be16,
  curHopLimit: u8,
  flags: u8,
  routerLifetime: be16,
  reachableTime: be32,
  retransTimer: be32,
});

const icmp6 = 58;
const types = {routerSolicitation: 133, routerAdvertisement: 134};
const allNodes = Buffer.from('ff020000000000000000000000000001', 'hex');
const linkLocalPrefix = Buffer.from('fe800000000000000000', 'hex');
export const allNodesMac = '33:33:00:00:00:01';

export function isRouterSolicitation(packet: Buffer): boolean {
  return packet[header.size] === types.routerSolicitation && header.read(packet).nextHeader === icmp6;
}

/** An advertisement with no route, no prefix and no DHCPv6: it says that the link has no IPv6 to offer. */
export function emptyRouterAdvertisement(mac: string): Buffer {
  const ends = {source: Buffer.concat([linkLocalPrefix, macBytes(mac)]), destination: allNodes};
  const message = advertisement.encode({type: types.routerAdvertisement});
  const pseudo = pseudoHeader.encode({...ends, length: message.length, nextHeader: icmp6});
  message.writeUInt16BE(checksum(pseudo, message), advertisement.offsetOf('checksum'));
  return header.encode(
    {versionAndFlow: 6 << 28, payloadLength: message.length, nextHeader: icmp6, hopLimit: 255, ...ends},
    message,
  );
}
