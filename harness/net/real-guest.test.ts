import {readdirSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {boot, e1000, network, virtioNet} from '../index.ts';
import {findIpxe} from '../platform/ipxe-files.ts';
import {defaultPlatform} from '../platform/platforms.ts';
import {scratch} from './testing/peer.ts';
import {bad, good, statuses, tshark} from './testing/tshark.ts';

const ipxe = await findIpxe(undefined, defaultPlatform);
const withIpxe = ipxe ? test.serial : test.serial.skip;

// The script stands in for a stack that ignores the router that DHCP gave it.
const script = '#!ipxe\nset net0/gateway 192.0.2.7\nimgfetch tftp://198.51.100.1/far\n';

withIpxe('tshark accepts a real boot of ipxe.efi, and the oracle finds only its wrong next hop', async t => {
  const artifactsDir = scratch(t);
  const files = {'ipxe.efi': {from: ipxe}, 'boot.ipxe': script};
  const lan = network({bootFile: 'ipxe.efi', ipxeBootFile: 'boot.ipxe', files});
  const vm = await boot({to: 'power-on', artifactsDir, devices: [virtioNet({network: lan, bootIndex: 0})]});
  t.teardown(() => vm.stop());
  await lan.expectRequest({path: 'ipxe.efi'});
  await lan.expectFrame({arp: {operation: 'request', targetIp: '192.0.2.7'}});
  lan.send({ethernet: {source: '02:00:00:00:00:07'}, arp: {operation: 'reply', senderIp: '192.0.2.7'}});
  const astray = await lan.expectFrame({tftp: {path: /far/}});

  const {message} = await t.throwsAsync(vm.stop(), {name: 'FirmwareFailure'});
  t.log(message);
  t.is(message.match(/frame \d+ \(.*?\)/)[0], `frame ${astray.number} (next-hop)`);
  t.regex(message, /expected 02:00:c0:00:02:01 \(the gateway 192\.0\.2\.1\), actual 02:00:00:00:00:07/);

  const capture = readdirSync(artifactsDir).find(name => name.endsWith('.pcapng'));
  const fields = ['frame.number', '_ws.malformed', 'tftp.source_file', ...statuses];
  const rows = await tshark(join(artifactsDir, capture), fields);
  t.is(rows.length, lan.frames.length);
  t.deepEqual(
    rows.filter(row => row['_ws.malformed'] || statuses.some(status => row[status] === bad)),
    [],
  );
  t.like(rows[astray.number - 1], {'ip.checksum.status': good, 'udp.checksum.status': good});
  const paths = new Set(rows.map(row => row['tftp.source_file']).filter(Boolean));
  t.deepEqual([...paths], ['ipxe.efi', 'boot.ipxe', astray.tftp.path]);
});

withIpxe('tshark accepts our side of DNS, TFTP and HTTP, with a host behind the gateway', async t => {
  const artifactsDir = scratch(t);
  const fetches = [
    'tftp://far.example/data',
    'http://far.example/moved',
    'http://alias.example/data?chunked',
  ];
  const lan = network({
    ipxeBootFile: 'boot.ipxe',
    files: {
      'boot.ipxe': `#!ipxe\n${fetches.map(url => `imgfetch ${url}\n`).join('')}imgstat\necho fetched\nshell\n`,
      data: Buffer.alloc(300_000, 'data'),
    },
    remoteHost: '198.51.100.10',
    hosts: {'far.example': '198.51.100.10'},
    dns: {when: {path: 'alias.example'}, cname: 'far.example'},
    http: [
      {when: {path: '/moved'}, redirect: '/data'},
      {when: {path: /chunked/}, chunked: 5000},
    ],
  });
  const vm = await boot({to: 'power-on', artifactsDir, devices: [e1000({network: lan, bootIndex: 0})]});
  t.teardown(() => vm.stop());
  for (const _ of fetches) await vm.serial.expect('300000 bytes');
  await vm.stop();

  const fields = ['eth.src', '_ws.malformed', 'dns.a', 'http.response.code', 'tftp.block', ...statuses];
  const rows = await tshark(join(artifactsDir, 'e1000-1.pcapng'), fields);
  const ours = rows.filter(row => row['eth.src'] === '02:00:c0:00:02:01');
  t.deepEqual(
    ours.filter(row => row['_ws.malformed'] || statuses.some(status => row[status] === bad)),
    [],
  );
  const values = field => ours.map(row => row[field]).filter(Boolean);
  t.deepEqual(values('http.response.code'), ['302', '200', '200']);
  t.deepEqual([...new Set(values('dns.a'))], ['198.51.100.10']);
  t.deepEqual([...new Set(values('tcp.checksum.status'))], [good]);
  t.true(values('tftp.block').length > 200);
});

test.serial('a time-out names the network boot option that is being tried', async t => {
  const lan = network({dhcp: false});
  const vm = await boot({to: 'power-on', devices: [virtioNet({network: lan, bootIndex: 0})]});
  t.teardown(() => vm.stop());
  await lan.expectFrame({dhcp: {type: 'discover'}});
  await vm.serial.expect('>>Start');
  const message = /trying the network boot option "PXE over IPv4/;
  await t.throwsAsync(vm.serial.expect('loader ready', {timeout: '500ms'}), {message});
  await t.throwsAsync(lan.expectRequest({protocol: 'tftp'}, {timeout: '100ms'}), {message});
});
