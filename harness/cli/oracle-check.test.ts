import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {gzipSync} from 'node:zlib';
import test from 'ava';
import {execa} from 'execa';
import {CaptureReader} from '../net/capture-reader.ts';
import {tshark} from '../net/testing/tshark.ts';
import {checkCapture} from '../oracle/capture/check-capture.ts';
import {asCapture, cooked, fromGuest, guestMac, toGuest} from '../oracle/capture/testing/traffic.ts';
import {formatFinding} from '../oracle/finding.ts';
import {project} from './testing/project.ts';

const flags = ['--mac', guestMac, '--ip', '192.0.2.100/24', '--gateway', '192.0.2.1'];
const stranger = '02:00:00:00:00:07';
const ping = sequence => toGuest({icmp: {identifier: 1, sequence, payload: 'some data to echo'}});
const pong = (sequence, more = {}) =>
  fromGuest({icmp: {type: 'echo-reply', identifier: 1, sequence, payload: 'some data to echo'}, ...more});
const clean = [
  toGuest({arp: {}}),
  fromGuest({arp: {operation: 'reply'}}),
  toGuest({ethernet: {destination: stranger}, ip4: {destination: '192.0.2.7'}, icmp: {}}),
  ping(1),
  pong(1),
  ping(2),
];
const tagged = frame =>
  Buffer.concat([frame.subarray(0, 12), Buffer.from('81000005', 'hex'), frame.subarray(12)]);

async function check(t, bytes, words = flags, name = 'a.pcap') {
  return project(t, {[name]: bytes}).efirig('oracle', 'check', name, ...words);
}

test('a clean capture passes in every format, though a reply is owed at its end', async t => {
  const {dir, write, efirig} = project(t, {
    'little.pcap': asCapture(clean),
    'big.pcap': asCapture(clean.map(tagged), {bigEndian: true}),
  });
  await execa('editcap', ['-F', 'pcapng', 'big.pcap', 'big.pcapng'], {cwd: dir});
  await execa('editcap', ['-F', 'nsecpcap', 'little.pcap', 'nano.pcap'], {cwd: dir});
  await execa('editcap', ['-s', '48', 'little.pcap', 'snapped.pcap'], {cwd: dir});
  write('a.pcapng.gz', gzipSync(readFileSync(join(dir, 'big.pcapng'))));
  for (const name of ['little.pcap', 'big.pcap', 'big.pcapng', 'nano.pcap', 'snapped.pcap', 'a.pcapng.gz']) {
    const {exitCode, stdout} = await efirig('oracle', 'check', name, ...flags);
    t.deepEqual([exitCode, stdout], [0, `6 frames, 2 from ${guestMac}: no findings`], name);
  }
});

test("wrong, missing and unexpected frames are reported by Wireshark's numbers", async t => {
  const frames = [
    ...clean,
    pong(2, {ip4: {checksum: 0x1234}}),
    pong(9),
    fromGuest({
      ethernet: {destination: stranger},
      ip4: {destination: '198.51.100.1'},
      udp: {destinationPort: 9},
    }),
    fromGuest({ip4: {source: '192.0.2.99'}, udp: {destinationPort: 9}}),
  ];
  const {exitCode, stdout} = await check(t, asCapture(frames, {stepMs: 2000}));
  t.is(exitCode, 1);
  t.regex(stdout, /^frame 7 \(checksum\) ip4.checksum: expected 0x\w+, actual 0x1234$/m);
  t.regex(stdout, /^frame 8 \(unexpected\) icmp.type/m);
  t.regex(
    stdout,
    /^frame 9 \(next-hop\) ethernet.destination: expected \S+ \(the gateway 192.0.2.1\), actual 02:00:00:00:00:07$/m,
  );
  t.regex(stdout, /^frame 6 \(reply-owed\)/m);
  t.regex(stdout, /^frame 10 \(source-address\) ip4.source: expected 192.0.2.100, actual 192.0.2.99$/m);
  t.regex(stdout, /: 5 findings$/);
});

async function findingsIn(path, more = {}) {
  const findings = [];
  const known = {lease: {address: '192.0.2.100', mask: '255.255.255.0'}, gateway: '192.0.2.1', ...more};
  const {warnings} = await checkCapture(path, {mac: guestMac, ...known}, each => findings.push(each));
  return {findings, warnings};
}

test('Linux cooked captures give the findings that need no destination, and say so', async t => {
  const frames = [...clean, pong(2, {ip4: {checksum: 0x1234}}), pong(9), pong(1), pong(1)];
  const {dir, write} = project(t, {'plain.pcap': asCapture(frames, {stepMs: 2000})});
  const {findings} = await findingsIn(join(dir, 'plain.pcap'));
  t.deepEqual(
    findings.map(({rule}) => rule),
    ['checksum', 'unexpected', 'reply-owed'],
  );
  for (const linkType of [113, 276]) {
    const packets = frames.map(frame => cooked(frame, linkType));
    write('cooked.pcap', asCapture(packets, {linkType, stepMs: 2000}));
    await execa('editcap', ['-F', 'pcapng', 'cooked.pcap', 'cooked.pcapng'], {cwd: dir});
    const rows = await tshark(join(dir, 'cooked.pcapng'), ['sll.src.eth', 'icmp.type']);
    t.deepEqual(rows[4], {'sll.src.eth': guestMac, 'icmp.type': '0'});
    for (const name of ['cooked.pcap', 'cooked.pcapng']) {
      const result = await findingsIn(join(dir, name));
      t.deepEqual(result.findings, findings, `${name} of type ${linkType}`);
      t.regex(result.warnings.join(), /cooked capture.* no destination/);
    }
  }
});

test('a datagram with fragments missing is reported if the capture goes on past it', async t => {
  const {dir, write} = project(t);
  const fragment = (fragmentOffset, moreFragments, fill = 1) =>
    fromGuest({
      ip4: {protocol: 253, identification: 7, fragmentOffset, moreFragments, payload: Buffer.alloc(64, fill)},
    });
  const [a, b, c] = [fragment(0, true), fragment(64, true), fragment(128, false)];
  const later = fromGuest({udp: {destinationPort: 9}});
  const missing = (frame, bytes) =>
    `frame ${frame} (fragments) ip4.fragmentOffset: expected every fragment of datagram 0x0007, actual none with ${bytes}`;
  for (const [title, frames, expected, {stepMs = 10, isMidSession = false} = {}] of [
    ['whole', [a, b, c, later], []],
    ['out of order, with another between', [c, later, a, b, later], []],
    ['each seen twice', [a, a, b, b, c, c, later], []],
    ['at the end of the capture', [a, b, clean[2]], []],
    ['no last', [a, b, later], [missing(3, 'the bytes from 128 on')]],
    ['no middle', [a, c, later], [missing(3, 'bytes 64 to 127')]],
    ['no first', [b, c, later], [missing(3, 'bytes 0 to 63')]],
    ['no first, in a capture that began late', [b, c, later], [], {isMidSession: true}],
    ['only others go on', [a, clean[2]], [missing(3, 'the bytes from 64 on')], {stepMs: 2000}],
    ['its number is used again', [a, fragment(0, true, 2), b, c], [missing(3, 'the bytes from 64 on')]],
  ]) {
    write('a.pcap', asCapture([...clean.slice(0, 2), ...frames], {stepMs}));
    const {findings} = await findingsIn(join(dir, 'a.pcap'), {isMidSession});
    t.deepEqual(findings.map(formatFinding), expected, title);
  }
});

test('--mid-session allows for what the guest had learnt before', async t => {
  const bytes = asCapture([pong(1), ping(2), pong(2)]);
  t.is((await check(t, bytes)).exitCode, 1);
  t.is((await check(t, bytes, [...flags, '--mid-session'])).exitCode, 0);
});

test('a capture that is cut off is checked up to the cut', async t => {
  const {exitCode, stdout, stderr} = await check(t, asCapture([...clean, pong(9), ping(3)]).subarray(0, -5));
  t.is(exitCode, 1);
  t.regex(stdout, /^frame 7 /);
  t.regex(stderr, /warning: a.pcap was checked up to frame 7 only: it is cut off/);
});

test('bad input exits 2 and says why', async t => {
  const cases = [
    [asCapture(clean, {linkType: 101}), flags, /link type 101 \(raw IP/],
    ['not a capture at all', flags, /no pcap or pcapng capture/],
    ['', flags, /no pcap or pcapng capture/],
    [asCapture(clean), ['--mac', '02-00-00-00-00-09'], /02:00:00:00:00:09 never appears.*52:54:00:12:34:56/],
    [asCapture(clean), ['--mac', guestMac, '--ip', '192.0.2.100'], /with its prefix length/],
  ];
  for (const [bytes, words, message] of cases) {
    const {exitCode, stderr} = await check(t, bytes, words);
    t.is(exitCode, 2);
    t.regex(stderr, message);
  }
});

test('big-endian pcapng reads as tshark reads it', async t => {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer).swap32();
  const block = (type, ...body) => {
    const size = Buffer.concat(body).length + 12;
    return Buffer.concat([words(type, size), ...body, words(size)]);
  };
  const packets = clean.map((frame, index) => block(6, words(0, 0, index * 1000, 60, 60), frame));
  const file = Buffer.concat([
    block(0x0a0d0d0a, words(0x1a2b3c4d, 0x10000, -1, -1)),
    block(1, words(0x10000, 0)),
    ...packets,
  ]);
  const read = (...pieces) => {
    const found = [];
    const reader = new CaptureReader(({number, timeMs}) =>
      found.push(`${number}\t${(timeMs / 1000).toFixed(9)}`),
    );
    for (const piece of pieces) reader.push(piece);
    reader.end();
    return found;
  };
  const {dir} = project(t, {'a.pcapng': file});
  const {stdout} = await execa(
    'tshark',
    ['-r', join(dir, 'a.pcapng'), '-T', 'fields', '-e', 'frame.number', '-e', 'frame.time_epoch'],
    {lines: true},
  );
  t.deepEqual(read(file.subarray(0, 41), file.subarray(41)), stdout);
});
