import test from 'ava';
import {server, server6} from '../net/address-plan.ts';
import {FrameDecoder} from '../net/frame.ts';
import {ip6Bytes} from '../net/packets/address6.ts';
import {dhcp6Options, encodeDhcp6, encodeLease} from '../net/packets/dhcp6.ts';
import {fromGuest, guestIp6, guestMac, toGuest} from '../net/testing/guest-frames.ts';
import {MissingFragments} from './capture/missing-fragments.ts';
import {Unexpected} from './capture/unexpected.ts';
import {WireOracle} from './wire-oracle.ts';

const guest = description => fromGuest(description).map(bytes => ({bytes, direction: 'from-guest'}));
const lab = description => toGuest(description).map(bytes => ({bytes, direction: 'to-guest'}));

/** A timeline holds frames, pauses in milliseconds, 'reset', 'missed', and 'mid-session' or 'capture' for its kind. */
function findings(timeline) {
  const events = timeline.flat(Infinity);
  const found = [];
  const report = finding => found.push(finding);
  const decoder = new FrameDecoder(guestMac);
  const oracle = new WireOracle(guestMac, {isMidSession: events.includes('mid-session')}, report);
  const [unexpected, fragments] = [new Unexpected(undefined, false), new MissingFragments(false, report)];
  let timeMs = 0;
  for (const event of events) {
    if (event === 'reset') oracle.reset();
    if (event === 'missed') oracle.missFrame6();
    if (typeof event === 'number') timeMs += event;
    if (!event.bytes) continue;
    const frame = decoder.decode(event.bytes, event.direction, timeMs);
    oracle.feed(frame);
    if (!events.includes('capture')) continue;
    unexpected.feed(frame, report);
    if (event.direction === 'from-guest') fragments.fromGuest(frame);
  }
  fragments.end();
  return [
    ...found.map(({rule, field}) => `${rule} ${field}`),
    ...[...oracle.quirks.keys()].map(({name}) => `quirk ${name}`),
  ];
}

const [other, near, far] = ['02:00:00:00:00:09', '2001:db8::9', '2001:db8:7::1'];
const [linkLocal, fromMac] = ['fe80::5054:ff:fe12:3456', '2001:db8::5054:ff:fe12:3456'];
const advertise = more =>
  lab({
    ip6: {source: server6.linkLocal},
    ndp: {type: 'router-advertisement', routerLifetime: 1800, prefixes: [server6.prefix], ...more},
  });
const options = {[dhcp6Options.iaNa]: encodeLease(1, guestIp6, 3600)};
const lease = lab({
  ip6: {},
  udp: {sourcePort: 547, destinationPort: 546, payload: encodeDhcp6({type: 'reply', xid: 1, options})},
});
const announce = (target, mac = server.mac, ip6 = {}) =>
  lab({ethernet: {source: mac}, ip6, ndp: {type: 'neighbour-advertisement', target}});
const udp = {destinationPort: 9};
const to = (destination, mac = server.mac, source = guestIp6) =>
  guest({ethernet: {destination: mac}, ip6: {source, destination}, udp});
const talk = to(server6.address);
const up = [advertise(), lease, announce(server6.address), announce(near, other), talk];
const talking = Array(6).fill([1000, talk]);

/** A solicitation with no option. */
const bare = (target, ip6) => ({
  ip6: {hopLimit: 255, ...ip6},
  icmp6: {type: 'neighbour-solicitation', payload: Buffer.from(ip6Bytes(target))},
});
const group = 'ff02::1:ff00:100';
const check = bare(guestIp6, {source: '::', destination: group});
const objection = announce(guestIp6, other);
const solicit = lab({ip6: {source: server6.linkLocal}, ndp: {}});
const answer = (ndp, ip6) => guest({ip6, ndp: {type: 'neighbour-advertisement', target: guestIp6, ...ndp}});
const echo = lab({icmp6: {sequence: 1, payload: 'abc'}});
const echoReply = (payload, ip6) => guest({ip6, icmp6: {type: 'echo-reply', sequence: 1, payload}});
const errorAbout = (cause, icmp6) =>
  guest({icmp6: {type: 'destination-unreachable', payload: toGuest(cause)[0].subarray(14), ...icmp6}});
const toAll = {ip6: {destination: 'ff02::1'}, udp};
const long = guest({icmp6: {payload: Buffer.alloc(4000)}});

// Each is a timeline after `up`, and what it must find.
const afterUp = {
  'a bad ICMPv6 checksum': [guest({icmp6: {checksum: 1}}), 'checksum icmp6.checksum'],
  'no UDP checksum': [guest({ip6: {}, udp: {...udp, checksum: 0}}), 'checksum udp.checksum'],
  'a length past the frame': [guest({ip6: {payloadLength: 99}, udp}), 'length ip6.payloadLength'],
  'a packet over the MTU': [
    guest({ip6: {protocol: 253, moreFragments: false, payload: Buffer.alloc(1453)}}),
    'length ip6.payloadLength',
  ],
  'a ragged fragment': [
    guest({ip6: {protocol: 253, moreFragments: true, payload: 'abc'}}),
    'length ip6.payload.length',
  ],
  'a multicast source': [to(server6.address, server.mac, 'ff02::1'), 'source-address ip6.source'],
  'a packet to the loopback address': [to('::1'), 'header ip6.destination'],
  'a solicitation that could have been forwarded': [
    guest({ip6: {hopLimit: 64}, ndp: {}}),
    'hop-limit ip6.hopLimit',
  ],
  'a listener report that can leave the link': [
    guest({ip6: {destination: group}, icmp6: {type: 'listener-report'}}),
    'hop-limit ip6.hopLimit',
  ],
  'a solicitation with a code': [guest({ndp: {}, icmp6: {code: 1}}), 'ndp-fields icmp6.code'],
  'a solicitation in fragments': [
    guest({
      ip6: {hopLimit: 255},
      icmp6: {type: 'router-solicitation', payload: Buffer.alloc(1800, 'ee01000000000000', 'hex')},
    }),
    'ndp-fields ip6.fragmentOffset',
  ],
  "another's MAC in a solicitation": [guest({ndp: {sourceMac: other}}), 'ndp-fields ndp.sourceMac'],
  "another's MAC in an advertisement": [answer({targetMac: other}), 'ndp-fields ndp.targetMac'],
  'a solicitation for a group': [guest({ndp: {target: 'ff02::1'}}), 'ndp-fields ndp.target'],
  'a solicitation to the wrong group': [
    guest({ip6: {destination: group}, ndp: {}}),
    'ndp-fields ip6.destination',
  ],
  'a solicitation to a group with no MAC': [
    guest(bare(near, {destination: 'ff02::1:ff00:9'})),
    'ndp-fields ndp.sourceMac',
  ],
  'a check for a duplicate with a MAC': [
    guest({ip6: {source: '::'}, ndp: {sourceMac: guestMac}}),
    'ndp-fields ndp.sourceMac',
  ],
  'a check for a duplicate by unicast': [
    guest(bare(server6.address, {source: '::'})),
    'ndp-fields ip6.destination',
  ],
  'a solicited advertisement to all': [
    answer({solicited: true}, {destination: 'ff02::1'}),
    'ndp-fields ndp.solicited',
  ],
  'a router advertisement from a global address': [
    guest({ndp: {type: 'router-advertisement'}}),
    'source-address ip6.source',
  ],
  'an answer that is not marked as one': [
    [solicit, answer({}, {destination: server6.linkLocal})],
    'ndp-fields ndp.solicited',
  ],
  'an answer with no MAC': [
    [
      solicit,
      guest({
        ip6: {destination: server6.linkLocal, hopLimit: 255},
        icmp6: {
          type: 'neighbour-advertisement',
          identifier: 0x4000,
          payload: Buffer.from(ip6Bytes(guestIp6)),
        },
      }),
    ],
    'ndp-fields ndp.targetMac',
  ],
  'a duplicate address in use': [[guest(check), objection, talk], 'duplicate-address ip6.source'],
  'a duplicate address that is advertised': [
    [guest(check), objection, answer({}, {source: linkLocal})],
    'duplicate-address ndp.target',
  ],
  'a multicast to the wrong MAC': [to(group, '33:33:00:00:00:01'), 'next-hop ethernet.destination'],
  'a near address that is sent to the router': [to(near), 'next-hop ethernet.destination'],
  'a far address that is not sent to the router': [to(far, other), 'next-hop ethernet.destination'],
  'the same from an address made of the MAC': [to(far, other, fromMac), 'next-hop ethernet.destination'],
  'a neighbour that was never resolved': [to('fe80::7'), 'ndp-before-unicast ethernet.destination'],
  'an unknown MAC, from a static address': [
    to(far, '02:00:00:00:00:08', '2001:db8::77'),
    'ndp-before-unicast ethernet.destination',
  ],
  'a solicitation that is ignored': [[solicit, talking], 'reply-owed ndp.type'],
  'an echo that is ignored': [[echo, talking], 'reply-owed icmp6.type'],
  'an echo with other data': [[echo, echoReply('abd')], 'echo-data icmp6.payload'],
  'an error about an error': [errorAbout({icmp6: {type: 'time-exceeded'}}), 'icmp6-error icmp6.type'],
  'an error about a multicast': [errorAbout(toAll), 'icmp6-error icmp6.type'],
  'an error about a packet from ::': [errorAbout({ip6: {source: '::'}, udp}), 'icmp6-error icmp6.type'],
  'an error to one who did not cause it': [
    errorAbout({ip6: {source: near}, udp}),
    'icmp6-error ip6.destination',
  ],
  'a missing fragment': [['capture', long[0], long[2], talk], 'fragments ip6.fragmentOffset'],
  'replies that nobody asked for': [
    ['capture', echoReply('abc'), answer({solicited: true})],
    'unexpected icmp6.type',
    'unexpected icmp6.type',
  ],
  'a long error': [
    errorAbout({ip6: {}, udp: {...udp, payload: Buffer.alloc(1300)}}),
    'icmp6-error ip6.payloadLength',
  ],

  'quirk: an echo from another address': [
    [echo, echoReply('abc', {source: fromMac}), talking],
    'quirk icmp6-echo-from-other-address',
  ],
  'quirk: an address that is not defended': [[lab(check), talking], 'quirk ndp-undefended-address'],
  'quirk: an advertisement to ::': [
    answer({}, {source: linkLocal, destination: '::'}),
    'quirk icmp6-answers-unspecified',
  ],
  'quirk: a second stack on a duplicate': [
    [
      guest(bare(linkLocal, {source: '::', destination: 'ff02::1:ff12:3456'})),
      announce(linkLocal, other),
      guest({ip6: {source: linkLocal}, ndp: {type: 'router-solicitation'}}),
      to(server6.linkLocal, server.mac, linkLocal),
    ],
    'quirk ndp-unchecked-address',
  ],

  'accepted: replies': [
    [
      'capture',
      solicit,
      echo,
      lab(check),
      answer({solicited: true}, {destination: server6.linkLocal}),
      answer({}),
      echoReply('abc'),
      long,
      talking,
    ],
  ],
  'accepted: right next hops': [[to(far), to(near, other), to(group, '33:33:ff:00:01:00'), to(group, other)]],
  'accepted: any neighbour as the router of a static address': [to(far, other, '2001:db8::77')],
  'accepted: another route after a redirect': [
    [lab({ndp: {type: 'redirect', target: near}}), to(far, other)],
  ],
  'accepted: the router for a prefix that is withdrawn': [[advertise({prefixes: []}), to(near)]],
  'accepted: the router for a prefix that has expired': [
    [
      advertise({prefixes: [{prefix: server6.prefix, validLifetime: 5, preferredLifetime: 5}]}),
      to(near, other),
      6000,
      to(near),
    ],
  ],
  'accepted: neighbours from before the capture': [
    ['mid-session', to(far, other), to('fe80::7', '02:00:00:00:00:07')],
  ],
  'accepted: neighbours from a frame that was cut': [['missed', to('fe80::7', '02:00:00:00:00:07')]],
  'accepted: an objection that comes late': [[guest(check), 900, objection, talk]],
  'accepted: an objection that is not valid': [
    [guest(check), announce(guestIp6, other, {hopLimit: 64}), talk],
  ],
  'accepted: a duplicate that is checked again': [[guest(check), objection, guest(check), talk]],
  'accepted: a duplicate after a reset': [[guest(check), objection, 'reset', talk]],
  'accepted: no answer to a solicitation that is not valid': [[lab({ip6: {hopLimit: 64}, ndp: {}}), talking]],
  'accepted: no reply to a peer that is not resolved': [
    [lab({ip6: {source: '2001:db8::8'}, icmp6: {}}), talking],
  ],
  'accepted: errors that are allowed': [
    [errorAbout({icmp6: {}}), errorAbout(toAll, {type: 'parameter-problem', code: 2})],
  ],
};

for (const [title, [timeline, ...expected]] of Object.entries(afterUp))
  test(title, t => t.deepEqual(findings([up, timeline]), expected));

test('quirk: a packet over the advertised MTU', t => {
  const start = [advertise({mtu: 1280}), lease, announce(server6.address)];
  const sized = length => guest({icmp6: {payload: Buffer.alloc(length)}});
  t.deepEqual(findings([start, sized(1232)]), []);
  t.deepEqual(findings([start, sized(1233)]), ['quirk ip6-ignores-advertised-mtu']);
});

test('quirk: the router for another prefix on the link', t => {
  const start = [advertise({prefixes: [server6.prefix, '2001:db8:7::/64']}), lease, announce(far, other)];
  t.deepEqual(findings([start, to(far, other)]), []);
  t.deepEqual(findings([start, to(far)]), ['quirk ip6-routes-on-link-prefix']);
});
