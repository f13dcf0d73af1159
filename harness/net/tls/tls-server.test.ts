// Node's own TLS client is the judge here. scenarios/network/https.ts has the real firmware.
import {generateKeyPairSync, randomBytes} from 'node:crypto';
import {once} from 'node:events';
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {Duplex} from 'node:stream';
import {connect as connectTls} from 'node:tls';
import test from 'ava';
import {network} from '../network.ts';
import {attachPeer, scratch} from '../testing/peer.ts';
import {connect, get} from '../testing/tcp-client.ts';
import {tshark} from '../testing/tshark.ts';
import {issue} from './x509.ts';

const files = {'big.bin': randomBytes(100_000)};

async function shakeHands(peer, lan, options = {}) {
  const tcp = connect(peer, {port: 443}).on('error', () => {});
  const socket = connectTls({socket: tcp, ca: lan.caCertificate, servername: 'boot.test', ...options});
  await once(socket, 'secureConnect');
  return socket;
}

test('files come over HTTPS, and tshark decrypts the capture with no help', async t => {
  const capturePath = join(scratch(t), 'nic.pcapng');
  const lan = network({https: true, files});
  const peer = await attachPeer(t, lan, {capturePath});
  for (const version of ['TLSv1.2', 'TLSv1.3']) {
    const socket = await shakeHands(peer, lan, {maxVersion: version});
    const {body} = await get(peer, `/big.bin?${version}`, {socket});
    t.true(body.equals(files['big.bin']));
    t.like(lan.requests.slice(-2), [
      {protocol: 'tls', outcome: 'accepted', version},
      {protocol: 'http', secure: true, serverName: 'boot.test', status: 200},
    ]);
  }
  await get(peer, '/plain');
  t.like(lan.requests.at(-1), {secure: false, serverName: undefined});
  await peer.port.close();
  const rows = await tshark(capturePath, ['http.request.uri', 'http.response.code', '_ws.malformed']);
  t.deepEqual(
    rows.flatMap(row => Object.values(row).filter(Boolean)),
    ['/big.bin?TLSv1.2', '200', '/big.bin?TLSv1.3', '200', '/plain', '404'],
  );
});

test('each kind of certificate has its own fault, and no other', async t => {
  const faults = {
    chained: undefined,
    expired: 'CERT_HAS_EXPIRED',
    'not-yet-valid': 'CERT_NOT_YET_VALID',
    'wrong-name': 'ERR_TLS_CERT_ALTNAME_INVALID',
    'self-signed': 'DEPTH_ZERO_SELF_SIGNED_CERT',
    'unknown-ca': 'SELF_SIGNED_CERT_IN_CHAIN',
    'missing-intermediate': 'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
  };
  const lan = network({https: true, tls: ({serverName}) => ({certificate: serverName})});
  const peer = await attachPeer(t, lan);
  for (const [servername, fault] of Object.entries(faults)) {
    const {code} = await shakeHands(peer, lan, {servername}).catch(error => error);
    t.is(code, fault, servername);
  }
});

test('a scenario chooses versions and ciphers, and cuts handshakes and bodies', async t => {
  const lan = network({
    files,
    https: {maxVersion: 'TLSv1.2', ciphers: 'AES128-SHA'},
    tls: [
      {times: 1, cutAfter: 100},
      {times: 1, cutAfter: 100, cut: 'reset'},
    ],
    http: {cutAfter: 1000, cut: 'reset'},
  });
  const peer = await attachPeer(t, lan);
  for (const message of [/disconnected/, /reset/]) {
    await t.throwsAsync(shakeHands(peer, lan), {message});
    await lan.expectRequest({protocol: 'tls', outcome: 'dropped'});
  }
  await t.throwsAsync(shakeHands(peer, lan, {ciphers: 'AES256-SHA'}), {message: /handshake failure/});
  await lan.expectRequest({protocol: 'tls', outcome: 'failed', reason: 'no shared cipher'});
  const chunks = [];
  const socket = (await shakeHands(peer, lan)).on('data', chunk => chunks.push(chunk));
  socket.write('GET /big.bin HTTP/1.1\r\n\r\n');
  t.like(await once(socket, 'error'), [{message: 'reset'}]);
  t.deepEqual(Buffer.concat(chunks).subarray(-1000), files['big.bin'].subarray(0, 1000));
  await lan.expectRequest({protocol: 'tls', version: 'TLSv1.2', cipher: 'AES128-SHA'});
});

test('a guest that gives up is recorded, with its alert if it sends one', async t => {
  const lan = network({https: true});
  const peer = await attachPeer(t, lan);
  const fatalUnknownCa = Buffer.from('15030300020230', 'hex');
  for (const [last, expected] of [
    [fatalUnknownCa, {outcome: 'refused', alert: 'unknown_ca'}],
    [Buffer.alloc(0), {outcome: 'abandoned', alert: undefined}],
  ]) {
    const tcp = connect(peer, {port: 443});
    const socket = new Duplex({read() {}, write: hello => tcp.end(Buffer.concat([hello, last]))});
    connectTls({socket, maxVersion: 'TLSv1.2'});
    t.like(await lan.expectRequest({protocol: 'tls'}), expected);
  }
});

test("a CA of the user's signs, and only a trusted CA goes to the machine", async t => {
  const newKey = () => generateKeyPairSync('ec', {namedCurve: 'P-256'}).privateKey;
  const pem = key => key.export({type: 'pkcs8', format: 'pem'});
  const root = issue({commonName: 'Mine', key: newKey(), years: [2000, 2100]});
  const [baseDir, certificate] = [scratch(t), root.certificate.toString()];
  writeFileSync(join(baseDir, 'ca.key'), pem(root.key));
  const lan = network({https: {ca: {certificate, key: {from: 'ca.key'}}}});
  const peer = await attachPeer(t, lan, {baseDir});
  t.true((await shakeHands(peer, lan, {ca: certificate})).authorized);
  t.deepEqual(peer.port.trustedCa, root.certificate.raw);
  t.is((await attachPeer(t, network({https: {trusted: false}}))).port.trustedCa, undefined);
  t.throws(() => network({https: {ca: {certificate, key: pem(newKey())}}}).caCertificate, {
    message: /the key does not belong to the certificate/,
  });
});

test('settings that cannot work are refused', t => {
  for (const [options, message] of [
    [{httpBootFile: 'https://192.0.2.1/a.efi'}, /an https:\/\/ URL needs "https: true"/],
    [{tls: {certificate: 'expired'}}, /needs "https: true"/],
    [{https: {ciphers: 'NONSENSE'}}, /OpenSSL's names/],
    [{https: {minVersion: 'TLSv1.3', maxVersion: 'TLSv1.2'}}, /is above/],
  ])
    t.throws(() => network(options), {message});
});
