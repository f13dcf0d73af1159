import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {FirmwareFailure, HostError, InputError} from '../base/errors.ts';
import {network} from './network.ts';
import {dhcpFromGuest, guestIp, guestMac} from './testing/guest-frames.ts';
import {attachPeer, scratch} from './testing/peer.ts';

const second = {mac: '52:54:00:12:34:57', address: '192.0.2.101'};
const refused = message => ({instanceOf: InputError, message});

test('bad options are refused by name', t => {
  t.throws(() => network({bootfile: 'a'}), refused(/did you mean "bootFile"/));
  t.throws(() => network({files: {a: 1}}), refused(/files\.a: expected text, bytes or \{from/));
  t.throws(() => network({files: {'a/b': '', '\\a\\b': ''}}), refused(/same file as "a\/b"/));
  t.throws(() => network({bootFile: 'a'.repeat(256)}), refused(/255 bytes/));
  t.throws(() => network({bootFile: 'a', dhcp: false}), refused(/only DHCP can offer it/));
});

test('a missing file or a folder is refused at attach, and takes no lease', async t => {
  const baseDir = scratch(t);
  const lan = network({files: {a: {from: 'a.efi'}}});
  await t.throwsAsync(attachPeer(t, lan, {baseDir}), refused(/"a" from .*a\.efi: there is no such file/));
  await t.throwsAsync(attachPeer(t, network({files: {a: {from: '.'}}}), {baseDir}), refused(/not a file/));
  writeFileSync(join(baseDir, 'a.efi'), '');
  const peer = await attachPeer(t, lan, {baseDir});
  t.is(peer.send(dhcpFromGuest('discover'))[0].dhcp.yiaddr, guestIp);
});

test("a capture that cannot be written is the host's fault", async t => {
  await t.throwsAsync(attachPeer(t, network(), {capturePath: scratch(t)}), {instanceOf: HostError});
});

test('with no NIC, sending and waiting say what to do', async t => {
  t.throws(() => network().send({arp: {}}), refused(/No machine is on this network/));
  await t.throwsAsync(network().expectFrame({}), refused(/No machine is on this network/));
});

test('expectFrame sees earlier frames, consumes them, and waits for later ones', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  peer.send({udp: {destinationPort: 9, payload: 'one'}});
  const pattern = {direction: 'from-guest', udp: {payload: /^(one|two)$/}};
  t.like(await lan.expectFrame(pattern), {number: 1, nic: guestMac});
  const later = lan.expectFrame(pattern);
  peer.send({udp: {destinationPort: 9, payload: 'two'}});
  t.is((await later).number, 3);
  t.is((await lan.expectFrame(frame => frame.icmp)).number, 4);
  await t.throwsAsync(lan.expectFrame({udp: {payload: 'one'}}, {timeout: 1}), {
    message: /already gone past #1/,
  });
});

test('a time-out names the nearest frame and the field that differs', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  peer.send({arp: {targetIp: '192.0.2.9'}});
  peer.read('\x1b[2Jx');
  const wait = lan.expectFrame({direction: 'from-guest', arp: {targetIp: '192.0.2.8'}}, {timeout: 1});
  const {message} = await t.throwsAsync(wait, {instanceOf: FirmwareFailure});
  t.regex(message, /#3 to-guest .* TFTP error 1/);
  t.regex(message, /nearest was #1 .*\n {2}arp.targetIp: expected '192.0.2.8', actual '192.0.2.9'$/);
  t.false(message.includes('\x1b'));
  await t.throwsAsync(lan.expectRequest({path: 'x'}, {timeout: 1}), {message: /TFTP read .*not-found/});
});

test('a misspelt field is refused at once, and an error in a predicate ends its wait', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  await t.throwsAsync(lan.expectFrame({arp: {targetIP: ''}}), refused(/did you mean "targetIp"/));
  await t.throwsAsync(lan.expectRequest({file: ''}), refused(/unknown key "file"/));
  const wait = lan.expectFrame(frame => frame.udp.length);
  peer.send({arp: {}});
  await t.throwsAsync(wait, {instanceOf: TypeError});
});

test('every field of a real frame or request can be matched', async t => {
  const lan = network({files: {a: 'a'}});
  const peer = await attachPeer(t, lan);
  for (const frame of [{arp: {}}, {icmp: {}}, dhcpFromGuest('discover')]) peer.send(frame);
  peer.read('a');
  peer.read('b');
  for (const frame of lan.frames) t.is(await lan.expectFrame(frame), frame);
  for (const request of lan.requests) t.is(await lan.expectRequest(request), request);
});

test('send fills in what is left out, and keeps what is given', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  lan.send({udp: {destinationPort: 7, payload: 'hi', sourcePort: undefined}});
  lan.send({icmp: {checksum: 1}, ip4: {destination: '224.0.0.251'}});
  lan.send(Uint8Array.of(1, 2, 3));
  const [udp, icmp, raw] = peer.received;
  t.like(udp, {ethernet: {destination: guestMac}, ip4: {source: '192.0.2.1', destination: guestIp}});
  t.deepEqual(udp.defects, []);
  t.is(icmp.ethernet.destination, '01:00:5e:00:00:fb');
  t.like(icmp.defects, [{field: 'icmp.checksum', expected: '0xf7ff', actual: '0x0001'}]);
  t.deepEqual([...raw.bytes], [1, 2, 3]);
  t.throws(() => lan.send({arp: {}, icmp: {}}), refused(/both arp and icmp/));
  t.throws(
    () => lan.send({ip4: {destination: '192.0.2'}, icmp: {}}),
    refused(/ip4.destination: expected an IPv4/),
  );
  t.throws(() => lan.send({}), refused(/give arp/));
});

test('ping resolves the address and reassembles the reply', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  await t.throwsAsync(lan.ping(guestIp, {timeout: 1}), {message: /No guest answered ARP/});
  peer.onFrame = ({arp, icmp}) => {
    if (arp) peer.send({arp: {operation: 'reply'}});
    if (icmp) peer.send({icmp: {...icmp, type: 'echo-reply', checksum: undefined}});
  };
  const reply = await lan.ping(guestIp, {size: 5000});
  t.is(reply.icmp.payload.length, 5000);
  t.is(reply.ip4.fragmentOffset, 4440);
});

test('the host answers only what is for it, and forwards nothing', async t => {
  const peer = await attachPeer(t, network());
  t.deepEqual(peer.send({arp: {targetIp: '192.0.2.2'}}), []);
  t.deepEqual(peer.send({icmp: {checksum: 1}}), []);
  t.deepEqual(peer.send({ip4: {destination: '192.0.2.255'}, udp: {destinationPort: 9}}), []);
  t.deepEqual(peer.send({ip4: {destination: '198.51.100.1'}, icmp: {type: 'time-exceeded'}}), []);
  const code = frame => peer.send(frame).map(({icmp}) => [icmp.type, icmp.code]);
  t.deepEqual(code({ip4: {destination: '198.51.100.1'}, icmp: {}}), [['destination-unreachable', 0]]);
  t.deepEqual(code({ip4: {protocol: 132}}), [['destination-unreachable', 2]]);
  t.deepEqual(code({udp: {destinationPort: 9}}), [['destination-unreachable', 3]]);
});

test('several NICs get leases in attach order, and are switched', async t => {
  const lan = network();
  const third = {mac: '52:54:00:12:34:58'};
  const [a, b, c] = await Promise.all([{}, second, third].map(options => attachPeer(t, lan, options)));
  await t.throwsAsync(attachPeer(t, lan, second), refused(/already on this network/));
  t.is(b.send(dhcpFromGuest('discover', {chaddr: second.mac}))[0].dhcp.yiaddr, second.address);
  a.send({ethernet: {destination: second.mac}, ip4: {destination: second.address}, icmp: {}});
  a.send({icmp: {}});
  const seen = peer => peer.received.map(({dhcp, icmp}) => (dhcp ?? icmp).type);
  t.deepEqual([a, b, c].map(seen), [['discover', 'echo-reply'], ['offer', 'echo-request'], ['discover']]);
  await a.port.close();
  const next = await attachPeer(t, lan);
  t.is(next.send(dhcpFromGuest('discover'))[0].dhcp.yiaddr, guestIp);
});

test('old frames leave memory, but a wait that has begun misses none', async t => {
  const lan = network();
  const peer = await attachPeer(t, lan);
  const early = lan.expectFrame({number: 2});
  for (let count = 0; count < 10_010; count++) peer.port.receive(Buffer.alloc(60));
  t.is((await early).number, 2);
  t.is(lan.frames.length, 10_000);
  t.is(lan.frames[0].number, 11);
  await t.throwsAsync(lan.expectFrame({number: 5}, {timeout: 1}), {message: /oldest 10 frames/});
});
