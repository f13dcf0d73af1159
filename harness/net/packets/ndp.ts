// Just enough of IPv6 (RFC 8200) and neighbour discovery (RFC 4861) to answer a router solicitation.
import {macBytes} from './address.ts';
import {checksum} from './checksum.ts';
import {type Field, layout, u8, u16, u32} from './layout.ts';

const address: Field<Buffer> = {
  size: 16,
  read: (bytes, offset) => bytes.subarray(offset, offset + address.size),
  write: (bytes, offset, value) => bytes.set(value, offset),
};

const header = layout({
  versionAndFlow: u32,
  payloadLength: u16,
  nextHeader: u8,
  hopLimit: u8,
  source: address,
  destination: address,
});
const pseudoHeader = layout({source: address, destination: address, length: u32, nextHeader: u32});
const advertisement = layout({
  type: u8,
  code: u8,
  checksum: u16,
  curHopLimit: u8,
  flags: u8,
  routerLifetime: u16,
  reachableTime: u32,
  retransTimer: u32,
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
  const unspecified = {
    code: 0,
    checksum: 0,
    curHopLimit: 0,
    flags: 0,
    routerLifetime: 0,
    reachableTime: 0,
    retransTimer: 0,
  };
  const message = advertisement.write({type: types.routerAdvertisement, ...unspecified});
  const pseudo = pseudoHeader.write({...ends, length: message.length, nextHeader: icmp6});
  message.writeUInt16BE(checksum(pseudo, message), advertisement.offsets.checksum);
  return header.write(
    {versionAndFlow: 6 << 28, payloadLength: message.length, nextHeader: icmp6, hopLimit: 255, ...ends},
    message,
  );
}
