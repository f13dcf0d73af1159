import {readdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {setImmediate} from 'node:timers/promises';
import {setFlagsFromString} from 'node:v8';
import {runInNewContext} from 'node:vm';
import test from 'ava';
import fc from 'fast-check';
import {network} from './network.ts';
import {readIp6} from './packets/address6.ts';
import {encodeDhcp6} from './packets/dhcp6.ts';
import {encodeDnsQuery} from './packets/dns.ts';
import {encodeTftp} from './packets/tftp.ts';
import {summariseFrame} from './summary.ts';
import {dhcpFromGuest, dhcpMessage, fromGuest, routerSolicitation, toGuest} from './testing/guest-frames.ts';
import {attachPeer, download, scratch} from './testing/peer.ts';

const bytes = maxLength => fc.uint8Array({maxLength, size: 'max'}).map(array => Buffer.from(array));
const some = fields => fc.record(fields, {requiredKeys: []});

/** Valid bytes with a few of them changed, and perhaps cut short. */
const damaged = valid =>
  fc
    .tuple(valid, fc.array(fc.tuple(fc.nat(), fc.nat(255)), {maxLength: 3}), fc.option(fc.nat(), {freq: 2}))
    .map(([original, changes, cut]) => {
      const copy = Buffer.from(original);
      for (const [at, value] of changes) copy[at % copy.length] = value;
      return cut === null ? copy : copy.subarray(0, cut % (copy.length + 1));
    });

const word = fc.oneof(fc.string({unit: 'binary'}), fc.nat(70_000).map(String), fc.constant('9'.repeat(400)));
const tftp = fc.oneof(
  fc.record({
    opcode: fc.constantFrom('rrq', 'rrq', 'wrq'),
    path: fc.oneof(fc.constant('a'), word),
    mode: fc.constant('octet'),
    options: some({blksize: word, windowsize: word, timeout: word, tsize: word}),
  }),
  fc.record({opcode: fc.constant('ack'), block: fc.nat(4)}),
  fc.record({opcode: fc.constant('error'), code: fc.nat(9), message: word}),
);
const dhcp = fc
  .tuple(fc.nat(9), some(Object.fromEntries([50, 54, 60, 77, 93, 175].map(code => [code, bytes(6)]))))
  .map(([type, options]) => dhcpMessage(type, {options}));
const address = fc.oneof(fc.ipV4(), fc.constantFrom('0.0.0.0', '192.0.2.1', '192.0.2.100', '192.0.2.255'));
const dhcp6 = fc
  .tuple(fc.nat(12), some(Object.fromEntries([1, 2, 3, 14, 15, 16, 61].map(code => [code, bytes(44)]))))
  .map(([type, options]) => encodeDhcp6({type, xid: 1, options}));
const address6 = fc.oneof(
  fc.uint8Array({minLength: 16, maxLength: 16}).map(array => readIp6(Buffer.from(array))),
  fc.constantFrom('::', '2001:db8::1', '2001:db8::100', 'fe80::1', 'ff02::1', '::ffff:c000:201'),
);
const udp = (destinationPort, payload) =>
  fc.record({udp: fc.record({sourcePort: fc.constantFrom(2001, 2002), destinationPort, payload})});
// Damage inside a right checksum reaches the servers; damage outside it reaches the decoders.
const valid = fc
  .oneof(
    udp(fc.constantFrom(69, 49_152, 49_153), damaged(tftp.map(encodeTftp))),
    udp(fc.constant(67), damaged(dhcp)),
    udp(fc.constant(4011), damaged(dhcp)).map(frame => ({...frame, ip4: {destination: '192.0.2.2'}})),
    udp(fc.constant(53), damaged(fc.constant(encodeDnsQuery(1, 'a.example', 'A')))),
    fc.record({arp: some({operation: fc.nat(3), senderIp: address, targetIp: address})}),
    fc.record({
      ip4: some({source: address, destination: address}),
      icmp: some({type: fc.nat(12), payload: bytes(3000)}),
    }),
    fc.record({
      ip4: fc.record({
        protocol: fc.constantFrom(1, 17, 6),
        identification: fc.nat(1),
        moreFragments: fc.boolean(),
        fragmentOffset: fc.constantFrom(0, 8, 16, 65_496, 65_528),
        payload: fc.oneof(bytes(24), fc.constant(Buffer.alloc(8))),
      }),
    }),
    fc.constant(routerSolicitation),
    udp(fc.constant(547), damaged(dhcp6)).map(frame => ({...frame, ip6: {destination: 'ff02::1:2'}})),
    fc.record({
      ip6: some({
        source: address6,
        destination: address6,
        hopLimit: fc.constantFrom(1, 255),
        extensions: bytes(24),
      }),
      icmp6: some({
        type: fc.oneof(fc.nat(5), fc.integer({min: 128, max: 138})),
        payload: fc.oneof(bytes(60), bytes(3000)),
      }),
    }),
    fc.record({ip6: some({source: address6}), ndp: some({target: address6})}),
    fc.record({
      ip6: fc.record({
        destination: address6,
        protocol: fc.constantFrom(0, 6, 17, 43, 44, 58),
        identification: fc.nat(1),
        moreFragments: fc.boolean(),
        fragmentOffset: fc.constantFrom(0, 8, 16, 65_528),
        payload: fc.oneof(bytes(24), fc.constant(Buffer.alloc(8))),
      }),
    }),
  )
  .map(description => fromGuest(description));
const traffic = fc.array(
  fc.oneof(
    {arbitrary: valid, weight: 3},
    damaged(valid.map(([first]) => first)).map(frame => [frame]),
    bytes(80).map(frame => [frame]),
  ),
  {maxLength: 40, size: 'max'},
);

test.serial('no traffic crashes the lab, makes it send a bad frame, or stops it serving', async t => {
  const content = Buffer.alloc(3000, 1);
  const property = fc.asyncProperty(traffic, async frames => {
    const lan = network({
      bootFile: 'a',
      files: {a: content},
      proxyDhcp: true,
      ipv6: true,
      hosts: {'a.example': '192.0.2.1'},
    });
    const peer = await attachPeer(t, lan);
    for (const frame of frames.flat()) peer.send(frame);
    for (const frame of lan.frames) summariseFrame(frame);
    t.deepEqual(
      peer.received.flatMap(({defects}) => defects),
      [],
    );
    t.true(download(peer, 'a').bytes.equals(content));
    t.is(peer.send(dhcpFromGuest('discover')).at(-1).dhcp.type, 'offer');
    for (const frame of frames.flat()) if (frame.length > 0) lan.send(frame);
    await peer.port.close();
  });
  await fc.assert(property, {seed: 1, numRuns: 200});
});

test.serial('traffic that never repeats or finishes stops costing memory and descriptors', async t => {
  setFlagsFromString('--expose-gc');
  const gc = runInNewContext('gc');
  const baseDir = scratch(t);
  writeFileSync(join(baseDir, 'a'), Buffer.alloc(600));
  const lan = network({files: {a: {from: 'a'}}});
  const {port, findings} = Object.assign(await attachPeer(t, lan, {baseDir}), {onFrame() {}});
  const addresses = fc.sample(fc.ipV4(), {seed: 1, numRuns: 12_000, unbiased: true});
  const request = encodeTftp({opcode: 'rrq', path: 'a', mode: 'octet', options: {}});
  const after = async sources => {
    for (const source of sources) {
      const frames = [
        {ip4: {source, protocol: 'udp', moreFragments: true, payload: Buffer.alloc(8)}},
        {ip4: {source}, udp: {destinationPort: 69, payload: request}},
        {ip4: {source}, udp: {destinationPort: 67, payload: dhcpMessage('release')}},
        {arp: {senderIp: source}},
      ];
      for (const frame of frames) port.receive(fromGuest(frame)[0]);
      lan.send(toGuest({arp: {senderIp: source}})[0]);
    }
    gc();
    await setImmediate();
    gc();
    const {heapUsed, arrayBuffers} = process.memoryUsage();
    return {bytes: heapUsed + arrayBuffers, descriptors: readdirSync('/dev/fd').length};
  };
  const full = await after(addresses.slice(0, 6000));
  const later = await after(addresses.slice(6000));
  t.true(later.bytes < full.bytes * 1.03, `${full.bytes} bytes grew to ${later.bytes}`);
  t.true(later.descriptors <= full.descriptors);
  t.deepEqual([lan.frames.length, lan.requests.length, findings.length], [10_000, 10_000, 100]);
});
