// The frames that a guest would send.
import {server, server6} from '../address-plan.ts';
import {buildFrames, checkDescription} from '../description.ts';
import {encodeDhcp} from '../packets/dhcp.ts';

export const guestMac = '52:54:00:12:34:56';
export const guestIp = '192.0.2.100';
export const guestIp6 = '2001:db8::100';

const host = {...server, address6: server6.address};
let identification = 0;

function frames(description, from, to) {
  const {ethernet, arp, ip4, icmp, ip6, icmp6, ndp, udp} = description;
  const full = {...description, ethernet: {source: from.mac, ...ethernet}};
  if (arp) full.arp = {senderIp: from.address, ...arp};
  if (ip6 || icmp6 || ndp) full.ip6 = {source: from.address6 ?? guestIp6, ...ip6};
  else if (ip4 || icmp || udp) full.ip4 = {source: from.address, ...ip4};
  return buildFrames(checkDescription(full), {
    guestAddress: to.address,
    guestAddress6: to.address6 ?? guestIp6,
    macOf: () => to.mac,
    nextIdentification: () => identification++ & 0xffff,
  });
}

export const fromGuest = (description, guest = {mac: guestMac, address: guestIp}) =>
  frames(description, guest, host);
export const toGuest = description => frames(description, host, {mac: guestMac, address: guestIp});

export function dhcpMessage(type, fields = {}) {
  const zero = '0.0.0.0';
  const addresses = {ciaddr: zero, yiaddr: zero, siaddr: zero, giaddr: zero, chaddr: guestMac};
  return encodeDhcp({
    op: 'request',
    type,
    xid: 7,
    secs: 0,
    flags: 0,
    sname: '',
    file: '',
    options: {},
    ...addresses,
    ...fields,
  });
}

export const dhcpFromGuest = (type, fields = {}) => ({
  ip4: {source: '0.0.0.0', destination: '255.255.255.255'},
  udp: {sourcePort: 68, destinationPort: 67, payload: dhcpMessage(type, fields)},
});

export const routerSolicitation = {
  ethernet: {
    destination: '33:33:00:00:00:02',
    etherType: 'ip6',
    payload: Buffer.from(`6000000000083aff${'00'.repeat(16)}ff02${'00'.repeat(13)}0285007bb800000000`, 'hex'),
  },
};
