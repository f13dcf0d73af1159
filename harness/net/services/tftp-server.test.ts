import {rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {install} from '@sinonjs/fake-timers';
import test from 'ava';
import fc from 'fast-check';
import {HostError} from '../../base/errors.ts';
import {network} from '../network.ts';
import {attachPeer, download, scratch} from '../testing/peer.ts';

const content = size => Buffer.from(Array.from({length: size}, (_, index) => index % 251));
const blocks = frames => frames.map(({tftp}) => tftp.block);

test.serial('any size arrives whole, with any block size and window', async t => {
  const number = (min, max) => fc.integer({min, max}).map(String);
  const options = fc.record(
    {blksize: number(8, 9000), windowsize: number(1, 100), tsize: fc.constant('0')},
    {requiredKeys: []},
  );
  const sizes = fc.oneof(fc.nat(20_000), fc.constantFrom(0, 512, 1024));
  const property = fc.asyncProperty(sizes, options, async (size, options) => {
    const peer = await attachPeer(t, network({files: {a: content(size)}}));
    const {agreed, bytes} = download(peer, 'a', options);
    return bytes.equals(content(size)) && agreed.tsize === (options.tsize && `${size}`);
  });
  await t.notThrowsAsync(fc.assert(property, {seed: 1, numRuns: 60}));
});

test.serial('block numbers roll over, in a file from the host', async t => {
  const baseDir = scratch(t);
  const bytes = content(8 * 65_600);
  writeFileSync(join(baseDir, 'big'), bytes);
  const peer = await attachPeer(t, network({files: {a: {from: 'big'}}}), {baseDir});
  const result = download(peer, 'a', {blksize: '8', windowsize: '50'});
  t.is(result.blocks, 65_601);
  t.true(result.bytes.equals(bytes));
});

test.serial('options are lowered to the limits, and wrong ones left out', async t => {
  const peer = await attachPeer(t, network({files: {a: 'abc'}}));
  const answer = options => peer.read('a', options)[0].tftp;
  t.deepEqual(answer({BlkSize: '99999', windowsize: '999', timeout: '3', multicast: ''}).options, {
    blksize: '65464',
    timeout: '3',
    windowsize: '4',
  });
  t.like(answer({blksize: '7', timeout: '0', windowsize: '-1', tsize: 'x'}), {opcode: 'data', block: 1});
});

test.serial('only declared files are served', async t => {
  const baseDir = scratch(t);
  for (const name of ['declared', 'other']) writeFileSync(join(baseDir, name), name);
  const lan = network({files: {'boot/a': {from: 'declared'}}});
  const peer = await attachPeer(t, lan, {baseDir});
  for (const path of ['boot/a', '/boot/a', '\\boot\\a'])
    t.is(download(peer, path).bytes.toString(), 'declared');
  for (const path of [
    'other',
    'declared',
    'boot/../other',
    join(baseDir, 'other'),
    'boot',
    '',
    '__proto__',
  ]) {
    t.like(peer.read(path)[0].tftp, {opcode: 'error', code: 1});
    t.like(lan.requests.at(-1), {protocol: 'tftp', path, outcome: 'not-found'});
  }
});

test.serial('writes, other modes and strangers get errors', async t => {
  const peer = await attachPeer(t, network({files: {a: content(600)}}));
  t.is(peer.tftp({opcode: 'wrq', path: 'a', mode: 'octet', options: {}})[0].tftp.code, 2);
  t.is(peer.tftp({opcode: 'rrq', path: 'a', mode: 'mail', options: {}})[0].tftp.code, 4);
  const port = peer.read('a')[0].udp.sourcePort;
  t.is(peer.tftp({opcode: 'ack', block: 1}, port, 2001)[0].udp.payload.readUInt16BE(2), 5);
  t.deepEqual(blocks(peer.tftp({opcode: 'ack', block: 1}, port)), [2]);
});

test.serial('a window goes on from the block that was acknowledged, and duplicates are ignored', async t => {
  const peer = await attachPeer(t, network({files: {a: content(5000)}}));
  peer.read('a', {windowsize: '3'});
  const port = peer.read('a', {windowsize: '3'})[0].udp.sourcePort;
  t.is(port, peer.received[0].udp.sourcePort);
  const ack = block => blocks(peer.tftp({opcode: 'ack', block}, port));
  t.deepEqual([0, 2, 2, 1, 9, 5].map(ack), [[1, 2, 3], [3, 4, 5], [], [], [], [6, 7, 8]]);
});

test.serial('the server retransmits, goes quiet, and still serves a guest that comes back', async t => {
  const peer = await attachPeer(t, network({files: {a: content(2000)}}));
  const clock = install({toFake: ['setTimeout', 'clearTimeout']});
  t.teardown(() => clock.uninstall());
  const within = seconds => {
    const before = peer.received.length;
    clock.tick(seconds * 1000);
    return blocks(peer.received.slice(before));
  };
  const port = peer.read('a', {timeout: '2'})[0].udp.sourcePort;
  peer.tftp({opcode: 'ack', block: 0}, port);
  t.deepEqual([within(1), within(1), within(3600)], [[], [1], [1, 1, 1, 1]]);
  t.deepEqual(blocks(peer.tftp({opcode: 'ack', block: 0}, port)), [1]);
  t.deepEqual(blocks(peer.tftp({opcode: 'ack', block: 1}, port)), [2]);
  peer.tftp({opcode: 'error', code: 8, message: 'enough'}, port);
  t.deepEqual(within(60), []);
  peer.read('a');
  peer.port.reset();
  t.deepEqual(within(60), []);
});

test.serial("a file that disappears is the host's fault", async t => {
  const baseDir = scratch(t);
  writeFileSync(join(baseDir, 'a'), '');
  const peer = await attachPeer(t, network({files: {a: {from: 'a'}}}), {baseDir});
  rmSync(join(baseDir, 'a'));
  t.like(peer.read('a')[0].tftp, {opcode: 'error', code: 0});
  await t.throwsAsync(peer.port.close(), {instanceOf: HostError});
});
