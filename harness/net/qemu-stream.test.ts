import {once} from 'node:events';
import {connect, createServer} from 'node:net';
import {join} from 'node:path';
import {PassThrough} from 'node:stream';
import test from 'ava';
import fc from 'fast-check';
import {streamFrames} from './qemu-stream.ts';
import {scratch} from './testing/peer.ts';

const framed = frame => Buffer.concat([Buffer.of(0, 0, frame.length >> 8, frame.length & 255), frame]);

test('frames come out whole wherever the reads are cut', t => {
  const frames = fc.array(fc.uint8Array({maxLength: 300, size: 'max'}));
  const property = fc.property(frames, fc.integer({min: 1, max: 400}), (sent, step) => {
    const socket = new PassThrough();
    const received = [];
    streamFrames(socket, frame => received.push(Uint8Array.from(frame)));
    const bytes = Buffer.concat(sent.map(framed));
    for (let at = 0; at < bytes.length; at += step) socket.emit('data', bytes.subarray(at, at + step));
    t.deepEqual(received, sent);
  });
  fc.assert(property, {seed: 1});
});

test('a peer that does not read costs bounded memory, and an absurd length ends the link', async t => {
  const path = join(scratch(t), 's');
  const server = createServer({pauseOnConnect: true}).listen(path);
  const socket = connect(path);
  const [other] = await once(server, 'connection');
  t.teardown(() => {
    other.destroy();
    server.close();
  });
  const send = streamFrames(socket, () => t.fail());
  for (let count = 0; count < 10_000; count++) send(Buffer.alloc(1500));
  t.true(socket.writableLength > 0 && socket.writableLength < 5e6);
  other.write(Buffer.of(255, 255, 255, 255));
  const [error] = await once(socket, 'error');
  t.regex(error.message, /4294967295 bytes/);
  t.notThrows(() => send(Buffer.alloc(60)));
});
