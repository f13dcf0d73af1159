import {createHash} from 'node:crypto';
import {once} from 'node:events';
import {symlinkSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {text} from 'node:stream/consumers';
import {gunzipSync} from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import {InputError} from '../../base/errors.ts';
import {network} from '../network.ts';
import {attachPeer, scratch} from '../testing/peer.ts';
import {connect, get} from '../testing/tcp-client.ts';

const big = createHash('shake128', {outputLength: 600_000}).digest();
const files = {'a b.efi': '0123456789', big};
const small = '/a%20b.efi';

async function client(t, options = {}, peerOptions = {}) {
  const lan = network({files, ...options});
  const peer = await attachPeer(t, lan, peerOptions);
  return {lan, peer, get: (path, options) => get(peer, path, options)};
}

test('a file comes with its type, length and ETag, and the request is recorded as on the wire', async t => {
  const {lan, get} = await client(t);
  const {status, headers, body} = await get(`${small}?x=1`);
  t.deepEqual([status, `${body}`], [200, '0123456789']);
  t.like(headers, {'content-type': 'application/efi', 'content-length': '10'});
  t.like(lan.requests, [{protocol: 'http', method: 'GET', path: `${small}?x=1`, status: 200}]);
  t.is(await lan.expectRequest(lan.requests[0]), lan.requests[0]);
  t.like(await get('/big', {method: 'HEAD'}), {headers: {'content-length': '600000'}, body: Buffer.alloc(0)});
  t.true((await get('http://192.0.2.1/big', {tcp: {port: 8080}})).body.equals(big));
  t.is((await get(small, {headers: {'if-none-match': headers.etag}})).status, 304);
  t.is((await get(small, {headers: {'if-match': '"other"'}})).status, 412);
  t.is((await get(small, {method: 'PUT'})).status, 405);
  t.is((await get('/absent')).status, 404);
});

test('ranges', async t => {
  const {get} = await client(t);
  const ask = async (range, more) => {
    const {status, headers, body} = await get(small, {headers: {range, ...more}});
    return [status, headers['content-range'], `${body}`];
  };
  t.deepEqual(await ask('bytes=2-4'), [206, 'bytes 2-4/10', '234']);
  t.deepEqual(await ask('bytes=8-'), [206, 'bytes 8-9/10', '89']);
  t.deepEqual(await ask('bytes=8-99'), [206, 'bytes 8-9/10', '89']);
  t.deepEqual(await ask('bytes=-3'), [206, 'bytes 7-9/10', '789']);
  t.deepEqual(await ask('bytes=10-'), [416, 'bytes */10', '']);
  t.deepEqual(await ask('bytes=4-2'), [200, undefined, '0123456789']);
  t.deepEqual(await ask('bytes=2-4', {'if-range': '"old"'}), [200, undefined, '0123456789']);
});

test('a connection is kept, and pipelined requests are answered in order', async t => {
  const {lan, peer} = await client(t);
  const socket = connect(peer);
  socket.end([small, '/absent', small].map(path => `GET ${path} HTTP/1.1\r\n\r\n`).join(''));
  t.deepEqual((await text(socket)).match(/(?<=HTTP\/1.1 )\d+/g), ['200', '404', '200']);
  t.deepEqual(
    lan.requests.map(({connection}) => connection),
    [1, 1, 1],
  );
});

test('rules redirect, chunk, compress and replace', async t => {
  const answers = {
    moved: {redirect: '/big'},
    chunks: {file: 'big', chunked: 1000},
    gzip: {file: 'big', gzip: true},
    teapot: {status: 418, body: 'tea', headers: {'X-A': 1, ETag: null}},
    raw: {raw: 'HTTP/1.0 200 OK\r\n\r\nold'},
  };
  const {get} = await client(t, {
    http: Object.entries(answers).map(([name, answer]) => ({when: {path: `/${name}`}, ...answer})),
  });
  t.like(await get('/moved'), {status: 302, headers: {location: '/big'}});
  const chunks = await get('/chunks');
  t.true(chunks.headers['transfer-encoding'] === 'chunked' && chunks.body.equals(big));
  const gzip = await get('/gzip');
  t.true(gzip.headers['content-encoding'] === 'gzip' && gunzipSync(gzip.body).equals(big));
  t.like(await get('/teapot'), {
    status: 418,
    headers: {'x-a': '1', etag: undefined},
    body: Buffer.from('tea'),
  });
  t.is(`${(await get('/raw')).body}`, 'old');
});

for (const [cut, flag] of [
  ['close', 'fin'],
  ['reset', 'rst'],
]) {
  test(`a cut by ${cut} comes after exactly that many bytes, and a range resumes`, async t => {
    const {lan, get} = await client(t, {http: {times: 1, cutAfter: 300_001, cut}});
    const first = await get('/big').catch(error => ({error}));
    t.truthy(first.error);
    const sent = lan.frames.filter(({direction, tcp}) => direction === 'to-guest' && tcp).map(({tcp}) => tcp);
    const bytes = Buffer.concat(sent.map(({payload}) => payload));
    t.true(bytes.subarray(bytes.indexOf('\r\n\r\n') + 4).equals(big.subarray(0, 300_001)));
    t.true(sent.some(tcp => tcp[flag]));
    const [etag] = bytes.toString().match(/(?<=ETag: ).*/);
    const rest = await get('/big', {headers: {range: 'bytes=300001-', 'if-match': etag}});
    t.true(rest.body.equals(big.subarray(300_001)));
  });
}

test('a download survives loss, duplicates, reordering, delay and damage', async t => {
  const faults = [{drop: true}, {duplicate: true}, {reorder: true}, {delay: 5}, {change: true}];
  const {lan, get} = await client(t, {faults: faults.map(fault => ({...fault, probability: 0.03}))});
  t.true((await get('/big')).body.equals(big));
  t.true(lan.frames.some(({defects}) => defects.length > 0));
});

test('the window and segment size of the guest are kept to, and a closed window is probed', async t => {
  const {lan, peer} = await client(t);
  const socket = connect(peer, {window: 0, mss: 500, windowScale: 4});
  const response = get(peer, '/big', {socket});
  await lan.expectFrame(({direction, tcp}) => direction === 'to-guest' && tcp.payload.length === 1);
  socket.window = 100;
  t.true((await response).body.equals(big));
  let acknowledged;
  const beyond = lan.frames.filter(({direction, tcp}) => {
    if (direction === 'from-guest') acknowledged = tcp.acknowledgement;
    const reach = (tcp.sequence + tcp.payload.length - acknowledged) | 0;
    return direction === 'to-guest' && !tcp.syn && (reach > 1600 || tcp.payload.length > 500);
  });
  t.deepEqual(beyond, []);
});

test('a closed port and a server that is off reset, and what is not HTTP gets 400', async t => {
  const {peer} = await client(t);
  t.is((await once(connect(peer, {port: 81}), 'error'))[0].message, 'reset');
  await t.throwsAsync((await client(t, {http: false})).get('/big'), {message: 'reset'});
  t.regex(await text(connect(peer).end('\x16\x03\x01\r\n\r\n')), /^HTTP\/1.1 400/);
});

test('no path reaches a file that was not declared', async t => {
  const baseDir = scratch(t);
  writeFileSync(join(baseDir, 'public'), 'public');
  writeFileSync(join(baseDir, 'secret'), 'secret');
  symlinkSync('secret', join(baseDir, 'link'));
  const {peer, get} = await client(t, {files: {'dir/public': {from: 'public'}}}, {baseDir});
  const part = fc.constantFrom(
    '..',
    '.',
    '',
    'dir',
    'public',
    'secret',
    'link',
    '%2e%2e',
    '%252e',
    '%00',
    '%',
    '%ff',
    '__proto__',
    baseDir,
  );
  const path = fc
    .array(fc.tuple(fc.constantFrom('/', '\\', '%2f', '%5c'), part), {maxLength: 5})
    .map(parts => `/${parts.flat().join('')}`);
  const property = fc.asyncProperty(path, async each => {
    const {status, body} = await get(each);
    t.true(status === 404 || `${body}` === 'public');
    t.true(peer.read(each).every(({tftp}) => tftp.code === 1 || `${tftp.payload}` === 'public'));
  });
  await fc.assert(property, {
    seed: 1,
    numRuns: 150,
    examples: [['/dir/../secret'], ['/link'], ['/dir/public/..%2fsecret']],
  });
  t.is(`${(await get('/dir%5Cpublic')).body}`, 'public');
});

test("an error in a handler ends the wait and the NIC as the scenario's fault", async t => {
  const {lan, peer, get} = await client(t, {http: () => ({stauts: 500})});
  const refused = {instanceOf: InputError, message: /function in "http" failed.*did you mean "status"/};
  const wait = t.throwsAsync(lan.expectRequest({path: '/never'}), refused);
  await get('/big');
  await wait;
  await t.throwsAsync(peer.port.close(), refused);
});
