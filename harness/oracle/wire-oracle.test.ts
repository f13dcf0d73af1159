import test from 'ava';
import {FrameDecoder} from '../net/frame.ts';
import {ipBytes} from '../net/packets/address.ts';
import {
  dhcpFromGuest,
  dhcpMessage,
  fromGuest,
  guestIp,
  guestMac,
  routerSolicitation,
  toGuest,
} from '../net/testing/guest-frames.ts';
import {formatFinding} from './finding.ts';
import {WireOracle} from './wire-oracle.ts';

const guest = description => fromGuest(description).map(bytes => ({bytes, direction: 'from-guest'}));
const lab = description => toGuest(description).map(bytes => ({bytes, direction: 'to-guest'}));
const cut = ([frame], length) => ({...frame, bytes: frame.bytes.subarray(0, length)});

/** A timeline holds frames, pauses in milliseconds, and 'reset'. */
function findings(timeline) {
  const decoder = new FrameDecoder(guestMac);
  const oracle = new WireOracle(guestMac);
  let timeMs = 0;
  for (const event of timeline.flat(Infinity)) {
    if (event === 'reset') oracle.reset();
    else if (typeof event === 'number') timeMs += event;
    else oracle.feed(decoder.decode(event.bytes, event.direction, timeMs));
  }
  return oracle.findings;
}

const finds = test.macro((t, timeline, ...expected) => {
  t.deepEqual(
    findings(timeline).map(({frame, rule, field}) => `${frame} ${rule} ${field}`),
    expected,
  );
});

const options = {1: ipBytes('255.255.255.0'), 3: ipBytes('192.0.2.1')};
const lease = lab({
  udp: {
    sourcePort: 67,
    destinationPort: 68,
    payload: dhcpMessage('ack', {op: 'reply', yiaddr: guestIp, options}),
  },
});
const resolved = [guest({arp: {}}), lab({arp: {operation: 'reply'}})];
// Frames 1 to 3.
const up = [lease, resolved];
const other = '02:00:00:00:00:09';
const neighbour = lab({ethernet: {source: other}, arp: {senderIp: '192.0.2.9', targetIp: '192.0.2.8'}});
const udp = {destinationPort: 9};
const to = (destination, mac) => guest({ethernet: {destination: mac}, ip4: {destination}, udp});
const talking = Array(6).fill([1000, guest({udp})]);
const echo = lab({icmp: {sequence: 1, payload: 'abc'}});
const echoReply = payload => guest({icmp: {type: 'echo-reply', sequence: 1, payload}});

test('a bad IP checksum', finds, [up, guest({ip4: {checksum: 1}, udp})], '4 checksum ip4.checksum');
test('a bad UDP checksum', finds, [up, guest({udp: {...udp, checksum: 1}})], '4 checksum udp.checksum');
test(
  'a bad ICMP checksum over fragments',
  finds,
  [up, guest({icmp: {checksum: 1, payload: Buffer.alloc(2000)}})],
  '5 checksum icmp.checksum',
);
test('a runt', finds, [cut(guest({arp: {}}), 13)], '1 length bytes.length');
test('a short ARP packet', finds, [cut(guest({arp: {}}), 41)], '1 length ethernet.payload.length');
test(
  'an IP length past the frame',
  finds,
  [up, guest({ip4: {totalLength: 99}, udp})],
  '4 length ip4.totalLength',
);
test('a wrong UDP length', finds, [up, guest({udp: {...udp, length: 9}})], '4 length udp.length');
test(
  'a packet over the MTU',
  finds,
  [up, guest({ip4: {dontFragment: true}, icmp: {payload: Buffer.alloc(1473)}})],
  '4 length ip4.totalLength',
);
test(
  'a ragged fragment',
  finds,
  [up, guest({ip4: {protocol: 'udp', moreFragments: true, payload: 'abc'}})],
  '4 length ip4.payload.length',
);
test(
  'a fragment past 64 KiB',
  finds,
  [up, guest({ip4: {protocol: 'udp', fragmentOffset: 65_528, payload: 'abc'}})],
  '4 length ip4.fragmentOffset',
);
test(
  'a wrong IP version',
  finds,
  [guest({ethernet: {etherType: 'ip4', payload: 'x'}})],
  '1 header ip4.version',
);
test(
  'wrong ARP constants',
  finds,
  [guest({arp: {hardwareType: 6, operation: 3}})],
  '1 header arp.hardwareType',
  '1 header arp.operation',
);
test(
  'a group MAC as source',
  finds,
  [guest({ethernet: {source: '01:00:00:00:00:01', etherType: 0x88b5}})],
  '1 source-address ethernet.source',
);
test(
  'a multicast IP as source',
  finds,
  [up, guest({ip4: {source: '224.0.0.1'}, udp})],
  '4 source-address ip4.source',
);
test("another's MAC in ARP", finds, [guest({arp: {senderMac: other}})], '1 arp-fields arp.senderMac');
test(
  'an ARP reply that is not sent to its target',
  finds,
  [guest({ethernet: {destination: other}, arp: {operation: 'reply'}})],
  '1 arp-fields arp.targetMac',
);
test(
  'an ARP reply to one who did not ask',
  finds,
  [lab({arp: {}}), guest({arp: {operation: 'reply', targetMac: other}})],
  '2 arp-fields arp.targetMac',
);
test('a unicast with no ARP', finds, [lease, guest({udp})], '2 arp-before-unicast ethernet.destination');
test(
  'a unicast with no ARP, from a static address',
  finds,
  [guest({udp})],
  '1 arp-before-unicast ethernet.destination',
);
test(
  'an ARP cache that outlives a reset',
  finds,
  [up, 'reset', guest({udp}), guest(dhcpFromGuest('discover')), lease, guest({udp})],
  '7 arp-before-unicast ethernet.destination',
);
test(
  'a far address that is not sent to the gateway',
  finds,
  [up, neighbour, to('198.51.100.1', other)],
  '5 next-hop ethernet.destination',
);
test(
  'a near address that is sent to the gateway',
  finds,
  [up, neighbour, to('192.0.2.9')],
  '5 next-hop ethernet.destination',
);
test(
  'a broadcast or multicast sent to one MAC',
  finds,
  [up, to('192.0.2.255', other), to('224.0.0.1', other)],
  '4 next-hop ethernet.destination',
  '5 next-hop ethernet.destination',
);
test('an echo with other data', finds, [up, echo, echoReply('abd')], '5 echo-data icmp.payload');
test('an ARP request that is ignored', finds, [up, lab({arp: {}}), talking], '4 reply-owed arp.operation');
test('an echo that is ignored', finds, [up, echo, talking], '4 reply-owed icmp.type');
test(
  'an echo that is ignored at a static address',
  finds,
  [resolved, guest({udp}), echo, talking],
  '4 reply-owed icmp.type',
);

test('accepted: replies, however unpadded', finds, [
  up,
  lab({arp: {}}),
  echo,
  cut(guest({arp: {operation: 'reply'}}), 42),
  cut(echoReply('abc'), 45),
  talking,
]);
test('accepted: right next hops', finds, [
  up,
  neighbour,
  to('198.51.100.1'),
  to('192.0.2.9', other),
  to('192.0.2.255'),
  to('239.200.1.1'),
]);
test('accepted: no UDP checksum, fragments and IPv6', finds, [
  up,
  guest({udp: {...udp, checksum: 0}}),
  guest({icmp: {payload: Buffer.alloc(4000)}}).reverse(),
  guest(routerSolicitation),
]);
test('accepted: a static address after a lease', finds, [
  up,
  guest({ip4: {source: '203.0.113.5', destination: '192.0.2.9'}, udp}),
]);
test('accepted: another route after a redirect', finds, [
  up,
  neighbour,
  lab({icmp: {type: 'redirect'}}),
  to('198.51.100.1', other),
]);
test('accepted: a reply owed at the end', finds, [up, echo, guest({udp})]);
test('accepted: no reply from an address that was idle', finds, [up, 3000, echo, talking]);
test('accepted: no reply across a pause', finds, [up, echo, 3000, talking]);
test('accepted: no reply across a new DHCP exchange', finds, [
  up,
  echo,
  guest(dhcpFromGuest('discover')),
  lease,
  talking,
]);
test('accepted: no reply across a reset', finds, [up, echo, 'reset', talking]);
test('accepted: no reply to a damaged request', finds, [up, lab({icmp: {checksum: 1}}), talking]);
test('accepted: no reply to a fragmented echo', finds, [
  up,
  lab({icmp: {payload: Buffer.alloc(2000)}}),
  talking,
]);
test('accepted: no reply to a peer that ARP does not know', finds, [
  up,
  lab({ip4: {source: '192.0.2.9'}, icmp: {}}),
  talking,
]);
test('accepted: no reply to a flood', finds, [up, Array(20).fill(echo), talking]);

test('findings read as frame, rule, field, expected and actual', t => {
  const lines = findings([up, neighbour, to('198.51.100.1', other)]).map(formatFinding);
  t.is(
    lines[0],
    `frame 5 (next-hop) ethernet.destination: expected 02:00:c0:00:02:01 (the gateway 192.0.2.1), actual ${other}`,
  );
});
