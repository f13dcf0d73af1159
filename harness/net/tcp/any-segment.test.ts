import {readdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {setImmediate} from 'node:timers/promises';
import test from 'ava';
import fc from 'fast-check';
import {network} from '../network.ts';
import {decodeDns, encodeDnsQuery, encodeDnsResponse} from '../packets/dns.ts';
import {decodeTcp, encodeTcp} from '../packets/tcp.ts';
import {summariseFrame, summariseRequest} from '../summary.ts';
import {attachPeer, scratch} from '../testing/peer.ts';
import {get, sendTcp} from '../testing/tcp-client.ts';

const bytes = maxLength => fc.uint8Array({maxLength}).map(array => Buffer.from(array));
const rarely = fc.nat(19).map(number => number === 10);
const offset = fc.oneof(
  {arbitrary: fc.constant(0), weight: 10},
  fc.integer({min: -3000, max: 3000}),
  fc.integer(),
);
const header = fc.tuple(
  fc.constantFrom(
    'Range',
    'If-Range',
    'Content-Length',
    'Transfer-Encoding',
    'Connection',
    'Expect',
    'Upgrade',
  ),
  fc.oneof(
    fc.constantFrom(
      'bytes=5-',
      `bytes=-${'9'.repeat(400)}`,
      'chunked',
      'close',
      'upgrade',
      '100-continue',
      '5',
    ),
    fc.string(),
  ),
);
const request = fc
  .tuple(
    fc.constantFrom('GET', 'GET', 'HEAD', 'POST', 'CONNECT'),
    fc.oneof(fc.constantFrom('/a', '/gzip', '/cut'), fc.string()),
    fc.array(header, {maxLength: 2}),
  )
  .map(([method, path, headers]) =>
    Buffer.from(
      `${method} ${path} HTTP/1.1\r\n${headers.map(each => `${each.join(': ')}\r\n`).join('')}\r\n`,
    ),
  );
// Numbers are relative to the server's last segment, or next to none would be in a window.
const segment = fc.record({
  sequence: offset,
  acknowledgement: offset,
  syn: rarely,
  fin: rarely,
  rst: rarely,
  ack: rarely.map(is => !is),
  window: fc.constantFrom(0xffff, 0xffff, 1, 0),
  mss: fc.option(fc.nat(0xffff), {nil: undefined}),
  windowScale: fc.option(fc.nat(255), {nil: undefined}),
  payload: fc.oneof({arbitrary: request, weight: 3}, fc.constant(Buffer.alloc(0)), bytes(20)),
});

test.serial('no segments crash the server, make it send a bad frame, or stop it serving', async t => {
  const content = Buffer.alloc(4000, 1);
  const http = [
    {when: {path: '/gzip'}, file: 'a', gzip: true},
    {when: {path: '/cut'}, file: 'a', cutAfter: 9, cut: 'reset'},
  ];
  let served = 0;
  const property = fc.asyncProperty(fc.array(segment, {maxLength: 20, size: 'max'}), async segments => {
    const lan = network({files: {a: content}, http});
    const peer = await attachPeer(t, lan);
    sendTcp(peer, {syn: true, sequence: 0xffff_fff0});
    for (const fields of segments) {
      const {tcp: last} = peer.received.at(-1);
      const sequence = (last.acknowledgement + fields.sequence) >>> 0;
      const end = last.sequence + last.payload.length + Number(last.syn || last.fin);
      sendTcp(peer, {...fields, sequence, acknowledgement: (end + fields.acknowledgement) >>> 0});
      await setImmediate();
    }
    served += lan.requests.map(summariseRequest).length;
    lan.frames.forEach(summariseFrame);
    t.deepEqual(
      peer.received.flatMap(({defects}) => defects),
      [],
    );
    t.true((await get(peer, '/a')).body.equals(content));
    await peer.port.close();
  });
  await fc.assert(property, {seed: 1, numRuns: 200});
  t.true(served > 30, `only ${served} requests reached HTTP`);
});

test('the TCP and DNS parsers take any bytes, and a query that is taken can be answered', t => {
  const ends = {source: '192.0.2.100', destination: '192.0.2.1'};
  const valid = fc.constantFrom(
    encodeTcp({sourcePort: 1, destinationPort: 2, sequence: 3, syn: true, mss: 4, windowScale: 5}, ends),
    encodeDnsQuery(1, 'boot.example', 'A'),
  );
  const changes = fc.array(fc.tuple(fc.nat(40), fc.nat(255)), {maxLength: 4});
  const property = fc.property(valid, changes, bytes(300), fc.nat(60), (original, changed, tail, length) => {
    const copy = Buffer.concat([original, tail]).subarray(0, length);
    for (const [at, value] of changed) copy[at] = value;
    decodeTcp(copy, ends, []);
    const query = decodeDns(copy);
    if (query) t.is(decodeDns(encodeDnsResponse(query, 'nxdomain', [])).name, query.name);
  });
  fc.assert(property, {seed: 1, numRuns: 3000});
});

test.serial('connections that never read, and requests without end, hold a bounded share', async t => {
  const baseDir = scratch(t);
  writeFileSync(join(baseDir, 'a'), Buffer.alloc(4 << 20));
  const lan = network({files: {a: {from: 'a'}}});
  const peer = await attachPeer(t, lan, {baseDir});
  const descriptors = () => readdirSync('/dev/fd').length;
  const before = descriptors();
  const payload = Buffer.from('GET /a HTTP/1.1\r\n\r\n'.repeat(50));
  for (let sourcePort = 1; sourcePort <= 100; sourcePort++) {
    const {tcp} = sendTcp(peer, {sourcePort, syn: true}).find(frame => frame.tcp.syn);
    sendTcp(peer, {
      sourcePort,
      sequence: 1,
      ack: true,
      acknowledgement: (tcp.sequence + 1) >>> 0,
      window: 0,
      payload,
    });
    await setImmediate();
  }
  t.is(lan.requests.length, 100);
  t.is(descriptors() - before, 32);
  await peer.port.close();
  await setImmediate();
  t.is(descriptors(), before);
});
