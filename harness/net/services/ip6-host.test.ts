import {join} from 'node:path';
import test from 'ava';
import {network} from '../network.ts';
import {associationIn, encodeDhcp6, encodeLease, encodeVendorClass} from '../packets/dhcp6.ts';
import {encodeDnsQuery} from '../packets/dns.ts';
import {encodeTftp} from '../packets/tftp.ts';
import {routerSolicitation} from '../testing/guest-frames.ts';
import {attachPeer, scratch} from '../testing/peer.ts';
import {bad, statuses, tshark} from '../testing/tshark.ts';

const [lab, linkLocal] = ['2001:db8::1', 'fe80::1'];
const clientId = Buffer.from('00030001525400123456', 'hex');
const dhcp6 = (type, options = {}) => ({
  ip6: {source: linkLocal, destination: 'ff02::1:2'},
  udp: {
    sourcePort: 546,
    destinationPort: 547,
    payload: encodeDhcp6({type, xid: 7, options: {1: clientId, ...options}}),
  },
});
const wanting = (address = '::') => ({3: encodeLease(9, address, 0)});
const toLab = (destinationPort, payload) => ({ip6: {}, udp: {sourcePort: 2000, destinationPort, payload}});

test('Wireshark reads all that the lab sends over IPv6 as the lab means it', async t => {
  const capturePath = join(scratch(t), 'a.pcapng');
  const lan = network({
    ipv6: {
      prefixes: ['2001:db8::/64', {prefix: '2001:db8:0:10::/60', autonomous: false, validLifetime: 60}],
      managed: false,
      mtu: 1400,
      taken: ['2001:DB8:0::7'],
    },
    bootFile: 'a b.efi',
    files: {'a b.efi': 'x'},
    hosts: {'boot.example': ['192.0.2.1', lab]},
    remoteHost: '2001:db8:1::5',
    dhcp6: {when: {type: 'renew'}, status: 'no-binding'},
  });
  const peer = await attachPeer(t, lan, {capturePath});
  const questions = [
    [routerSolicitation, 'icmpv6.opt.prefix', '2001:db8::,2001:db8:0:10::'],
    [routerSolicitation, 'icmpv6.opt.prefix.flag.a', '1,0'],
    [routerSolicitation, 'icmpv6.opt.prefix.preferred_lifetime', '86400,60'],
    [routerSolicitation, 'icmpv6.nd.ra.flag', '0x40'],
    [routerSolicitation, 'icmpv6.opt.mtu', '1400'],
    [routerSolicitation, 'icmpv6.opt.rdnss', lab],
    [{ndp: {target: lab}}, 'icmpv6.nd.na.flag', '0xe0000000'],
    [{ip6: {source: '::'}, ndp: {target: '2001:db8::7'}}, 'icmpv6.nd.na.flag', '0x20000000'],
    [dhcp6('solicit', wanting()), 'dhcpv6.iaaddr.ip', '2001:db8::100'],
    [dhcp6('solicit', {...wanting(), 14: Buffer.alloc(0)}), 'dhcpv6.msgtype', '7'],
    [dhcp6('information-request'), 'dhcpv6.dns_server', lab],
    [dhcp6('renew', wanting('2001:db8::100')), 'dhcpv6.status_code', '3'],
    [dhcp6('confirm', wanting('2001:db8:9::1')), 'dhcpv6.status_code', '4'],
    [dhcp6('release', wanting('2001:db8::100')), 'dhcpv6.status_code', '0'],
    [toLab(53, encodeDnsQuery(1, 'boot.example', 'AAAA')), 'dns.aaaa', lab],
    [toLab(69, encodeTftp({opcode: 'rrq', path: 'a b.efi', mode: 'octet', options: {}})), 'tftp.block', '1'],
    [toLab(9, 'nobody'), 'icmpv6.code', '4'],
    [{icmp6: {payload: Buffer.alloc(4000, 1)}}, 'ipv6.reassembled.length', '4008'],
    [{ip6: {destination: '2001:db8:1::5'}, icmp6: {}}, 'ipv6.hlim', '63'],
    [{ip6: {destination: '2001:db8:1::6'}, icmp6: {}}, 'icmpv6.code', '3,0'],
    [{ip6: {destination: '2001:db8:2::5'}, icmp6: {}}, 'icmpv6.type', '1,128'],
    [{ip6: {destination: '2001:db8:1::5', hopLimit: 1}, icmp6: {}}, 'icmpv6.type', '3,128'],
  ];
  const numbers = questions.map(([question]) => peer.send(question).at(-1)?.number);
  await peer.port.close();

  const fields = [...new Set(questions.map(([, field]) => field)), ...statuses, '_ws.malformed'];
  const rows = await tshark(capturePath, fields, 'all');
  t.deepEqual(
    questions.map(([, field], index) => `${field} ${rows[numbers[index] - 1]?.[field]}`),
    questions.map(([, field, value]) => `${field} ${value}`),
  );
  t.deepEqual(
    rows.filter(row => row['_ws.malformed'] || statuses.some(status => row[status] === bad)),
    [],
  );
});

test('DHCPv6 names the boot file as a URL of the kind that the client can use', async t => {
  const lan = network({
    ipv6: true,
    bootFile: 'dir\\a b.efi',
    dhcp6: {when: {type: 'request'}, address: '2001:db8::8'},
  });
  const peer = await attachPeer(t, lan);
  const ask = (type, options) => peer.send(dhcp6(type, {...wanting(), ...options})).at(-1)?.dhcp6;
  const pxe = ask('solicit', {16: encodeVendorClass('PXEClient:Arch:00007'), 61: Buffer.of(0, 7)});
  t.deepEqual([`${pxe.options[59]}`, pxe.options[16]], [`tftp://[${lab}]/dir/a%20b.efi`, undefined]);
  t.like(lan.requests[0], {
    protocol: 'dhcp6',
    type: 'solicit',
    vendorClass: 'PXEClient:Arch:00007',
    architecture: 7,
  });
  const http = ask('request', {16: encodeVendorClass('HTTPClient:Arch:00016')});
  t.deepEqual(
    [`${http.options[59]}`, http.options[16]],
    [`http://[${lab}]/dir/a%20b.efi`, encodeVendorClass('HTTPClient')],
  );
  t.deepEqual(associationIn(http), {iaid: 9, address: '2001:db8::8'});
  t.is(ask('request', {2: clientId}), undefined, 'a request that has chosen another server');
});

test('a family that the network lacks gets no answer, but for an empty router advertisement', async t => {
  const withIpv4 = await attachPeer(t, network());
  for (const question of [{ndp: {target: lab}}, {icmp6: {}}, dhcp6('solicit')])
    t.deepEqual(withIpv4.send(question), []);
  t.like(withIpv4.send(routerSolicitation)[0].ndp, {routerLifetime: 0, managed: false, prefixes: undefined});

  const withIpv6 = await attachPeer(t, network({ipv6: true, ipv4: false}));
  for (const question of [{arp: {}}, {icmp: {}}]) t.deepEqual(withIpv6.send(question), []);
  t.is(withIpv6.send({icmp6: {}})[0].icmp6.type, 'echo-reply');
});

test('faults strike frames of IPv6, and no error answers an error or a group', async t => {
  const lan = network({ipv6: true, faults: [{when: {icmp6: {type: 'echo-reply'}}, action: 'drop'}]});
  const peer = await attachPeer(t, lan);
  t.deepEqual([peer.send({icmp6: {}}).length, peer.send({icmp6: {}}).length], [0, 1]);
  t.deepEqual(peer.send({ip6: {destination: '2001:db8:2::5'}, icmp6: {type: 'time-exceeded'}}), []);
  t.deepEqual(peer.send({...toLab(9, ''), ip6: {destination: 'ff02::1'}}), []);
});

test('options and descriptions that cannot work are refused with the cause', async t => {
  for (const [options, message] of [
    [{ipv4: false}, /ipv4.*needs "ipv6: true"/],
    [{dhcp6: {action: 'drop'}}, /dhcp6.*needs "ipv6: true"/],
    [{remoteHost: '2001:db8:1::5'}, /remoteHost.*needs "ipv6: true"/],
    [{ipv6: true, remoteHost: '2001:db8::5'}, /outside 2001:db8::\/64/],
    [{ipv6: true, ipv4: false, proxyDhcp: true}, /proxyDhcp.*needs IPv4/],
    [{ipv6: true, ipv4: false, dhcp6: false, bootFile: 'a'}, /only DHCP can offer it/],
    [{ipv6: {prefixes: ['2001:db8::']}}, /expected an IPv6 prefix/],
    [{ipv6: {managd: true}}, /managed/],
    [{httpBootFile: 'http://[2001:db8::1]/a'}, /IPv6 address needs "ipv6: true"/],
    [{ipv6: true, http: {when: {server: '2001:DB8:0::1'}, status: 503}}, /write this address as 2001:db8::1/],
    [{faults: [{when: {ndp: {type: 'neighbor-solicitation'}}, action: 'drop'}]}, /neighbour-solicitation/],
    [{ipv6: true, dhcp6: {when: {type: 'discover'}, action: 'drop'}}, /unknown value "discover"/],
  ])
    t.throws(() => network(options), {name: 'InputError', message});
  const lan = network();
  await attachPeer(t, lan);
  t.throws(() => lan.send({ip4: {}, icmp6: {}}), {message: /both ip4 and icmp6/});
  t.throws(() => lan.send({ip6: {}}), {message: /ip6 needs icmp6, ndp or udp/});
  await t.throwsAsync(lan.expectRequest({protocol: 'https'}), {name: 'InputError', message: /"https"/});
  await t.throwsAsync(lan.ping('2001:db8::100'), {name: 'InputError', message: /ipv6: true/});
});
