import {join} from 'node:path';
import test from 'ava';
import {InputError} from '../../base/errors.ts';
import {network} from '../network.ts';
import {ipBytes} from '../packets/address.ts';
import {encodeDnsQuery} from '../packets/dns.ts';
import {dhcpFromGuest, dhcpMessage, guestIp} from '../testing/guest-frames.ts';
import {attachPeer, download, scratch} from '../testing/peer.ts';
import {get} from '../testing/tcp-client.ts';
import {tshark} from '../testing/tshark.ts';

async function client(t, options) {
  const lan = network(options);
  const peer = await attachPeer(t, lan);
  return {
    lan,
    peer,
    dhcp: (type, options = {}) => peer.send(dhcpFromGuest(type, {options})).map(({dhcp}) => dhcp),
    dns: (name, type = 'A') =>
      peer.send({udp: {destinationPort: 53, payload: encodeDnsQuery(9, name, type)}})[0],
  };
}

test('bad rules are refused by name', t => {
  const refused = (options, message) => t.throws(() => network(options), {instanceOf: InputError, message});
  refused({http: [{cutafter: 1}]}, /http\[0\]: unknown key "cutafter"; did you mean "cutAfter"/);
  refused({http: {when: {url: '/'}}}, /http\.when: unknown key "url"/);
  refused({http: {headers: {a: 'b\r\nc'}}}, /use "raw"/);
  refused({tftp: {file: 'absent'}}, /"files" has no "absent"/);
  refused({dhcp: {options: {255: ''}}}, /codes from 1 to 254/);
  refused({hosts: {'a b': '192.0.2.1'}}, /expected a host name/);
  refused({remoteHost: '192.0.2.9'}, /outside 192.0.2.0\/24/);
  refused({faults: [{probability: 0.5}]}, /give one of drop/);
  refused({faults: [{action: 'dorp'}]}, /did you mean "drop"/);
  refused({faults: [{action: 'delay'}]}, /needs "duration"/);
  refused({faults: [{action: 'drop', duplicate: true}]}, /"duplicate" cannot go with "action"/);
  refused({dns: {nth: 2, skip: 1}}, /"nth" or "skip"/);
});

test('nth counts every request that matches, and skip only those that reach its rule', async t => {
  const codes = async rules => {
    const {dns} = await client(t, {hosts: {a: '192.0.2.1'}, dns: rules});
    return [1, 2, 3, 4].map(() => dns('a')?.dns.code ?? 'none').join(' ');
  };
  const refusal = {error: 'refused'};
  t.is(
    await codes([{action: 'drop'}, {action: 'answer', nth: 2, ...refusal}]),
    'none refused noerror noerror',
  );
  t.is(await codes({action: 'drop', nth: 3, times: 'always'}), 'noerror noerror none none');
  t.is(
    await codes([
      {drop: true, times: 1},
      {skip: 1, ...refusal},
    ]),
    'none noerror refused refused',
  );
});

test('DHCP rules offer another address, refuse it, and change options', async t => {
  const first = '192.0.2.50';
  const {dhcp} = await client(t, {
    dhcp: [
      {
        when: {type: 'discover'},
        times: 1,
        address: first,
        options: {3: null, 17: 'r'.repeat(300), 26: [5, 0]},
      },
      {when: {requestedAddress: first}, skip: 1, type: 'nak'},
      {when: {type: 'inform'}, drop: true},
    ],
  });
  const [{yiaddr, options}] = dhcp('discover');
  t.deepEqual(
    [yiaddr, options[3], options[17].length, options[26]],
    [first, undefined, 300, Buffer.of(5, 0)],
  );
  t.like(dhcp('request', {50: ipBytes(first)}), [{type: 'ack', yiaddr: first}]);
  t.like(dhcp('request', {50: ipBytes(first)}), [{type: 'nak'}]);
  t.like(dhcp('discover'), [{yiaddr: guestIp}]);
  t.deepEqual(dhcp('inform'), []);
});

test('HTTP boot is offered a URL, with its vendor class', async t => {
  const offer = async options =>
    (await client(t, options)).dhcp('discover', {60: Buffer.from('HTTPClient:Arch:00016')})[0];
  const {file, options} = await offer({bootFile: 'efi\\a b.efi'});
  t.deepEqual([file, `${options[60]}`], ['http://192.0.2.1/efi/a%20b.efi', 'HTTPClient']);
  t.is((await offer({bootFile: 'a', httpBootFile: 'http://b.example/c'})).file, 'http://b.example/c');
  t.is((await offer({})).options[60], undefined);
});

test('the proxy answers boot clients alone, and names the file on port 4011', async t => {
  const {dhcp, peer} = await client(t, {proxyDhcp: true, bootFile: 'a'});
  const options = {60: Buffer.from('PXEClient')};
  t.is(dhcp('discover').length, 1);
  t.like(dhcp('discover', options), [
    {yiaddr: guestIp, file: ''},
    {yiaddr: '0.0.0.0', options: {60: options[60]}},
  ]);
  const udp = {sourcePort: 4011, destinationPort: 4011, payload: dhcpMessage('request', {options})};
  t.like(peer.send({ip4: {destination: '192.0.2.2'}, udp}), [
    {dhcp: {type: 'ack', file: 'a', siaddr: '192.0.2.2'}},
  ]);
});

test('a TFTP handler refuses, replaces, ignores and cuts', async t => {
  const answers = {
    locked: {error: 2, message: 'No entry'},
    made: {body: 'made', ignoreOptions: true},
    lost: {drop: true},
    cut: {file: 'a', cutAfter: 1100, error: 3},
  };
  const {lan, peer} = await client(t, {files: {a: Buffer.alloc(2000)}, tftp: ({path}) => answers[path]});
  t.deepEqual(peer.read('locked')[0].tftp, {opcode: 'error', code: 2, message: 'No entry'});
  t.is(`${peer.read('made', {blksize: '8'})[0].tftp.payload}`, 'made');
  t.deepEqual(peer.read('lost'), []);
  t.is(download(peer, 'cut').bytes.length, 1024);
  t.is(lan.frames.at(-1).tftp.code, 3);
  t.is(download(peer, 'a').bytes.length, 2000);
  t.deepEqual(
    lan.requests.map(({outcome}) => outcome),
    ['refused', 'accepted', 'dropped', 'accepted', 'accepted'],
  );
});

test('DNS knows the hosts in any case, and no other name', async t => {
  const {lan, dns} = await client(t, {
    hosts: {'boot.example': ['192.0.2.1', '192.0.2.7']},
    dns: [
      {when: {path: 'alias'}, cname: 'boot.example'},
      {when: {path: 'sick'}, error: 'servfail'},
    ],
  });
  const found = dns('Boot.Example');
  t.like(found.dns, {id: 9, isResponse: true, code: 'noerror', answerCount: 2});
  t.deepEqual(found.udp.payload.subarray(-4), ipBytes('192.0.2.7'));
  t.like(dns('boot.example', 'AAAA').dns, {code: 'noerror', answerCount: 0});
  t.is(dns('alias').dns.answerCount, 3);
  t.is(dns('sick').dns.code, 'servfail');
  t.is(dns('constructor').dns.code, 'nxdomain');
  t.like(lan.requests, [{protocol: 'dns', type: 'A', path: 'Boot.Example', outcome: 'accepted'}]);
  t.deepEqual([await lan.expectFrame(lan.frames[0])], [lan.frames[0]]);
});

test('every name in the answer for an alias is a pointer, which tshark follows to the right name', async t => {
  const capturePath = join(scratch(t), 'dns.pcapng');
  const lan = network({
    hosts: {'boot.example': ['192.0.2.1', '192.0.2.7']},
    dns: {when: {path: 'www.example'}, cname: 'boot.example'},
  });
  const peer = await attachPeer(t, lan, {capturePath});
  const query = encodeDnsQuery(9, 'www.example', 'A');
  const [{udp}] = peer.send({udp: {destinationPort: 53, payload: query}});
  const fields = ['_ws.malformed', 'dns.resp.name', 'dns.cname', 'dns.a', 'dns.resp.len'];
  const [, answer] = await tshark(capturePath, fields, 'all');
  t.deepEqual(Object.values(answer), [
    '',
    'www.example,boot.example,boot.example',
    'boot.example',
    '192.0.2.1,192.0.2.7',
    '14,4,4',
  ]);
  // RFC 1035, 4.1.3: a record has 10 bytes between its name and its data. That leaves 2 for each name.
  t.is(udp.payload.length, query.length + 3 * (2 + 10) + 14 + 4 + 4);
});

test('the remote host is one hop behind the gateway', async t => {
  const remoteHost = '198.51.100.10';
  const {lan, peer} = await client(t, {remoteHost, files: {a: 'far'}});
  const ping = ip4 => peer.send({ip4: {destination: remoteHost, ...ip4}, icmp: {}})[0];
  t.like(ping(), {ip4: {source: remoteHost, timeToLive: 63}, icmp: {type: 'echo-reply'}});
  t.like(ping({timeToLive: 1}), {ip4: {source: '192.0.2.1'}, icmp: {type: 'time-exceeded'}});
  t.like(ping({destination: '198.51.100.11'}).icmp, {type: 'destination-unreachable', code: 1});
  t.deepEqual(peer.send({arp: {targetIp: remoteHost}}), []);
  t.is(`${(await get(peer, '/a', {tcp: {server: remoteHost}})).body}`, 'far');
  t.is(lan.requests[0].server, remoteHost);
});
