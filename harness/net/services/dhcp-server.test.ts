import test from 'ava';
import {network} from '../network.ts';
import {ipBytes} from '../packets/address.ts';
import {dhcpFromGuest, guestIp} from '../testing/guest-frames.ts';
import {attachPeer} from '../testing/peer.ts';

async function client(t, options) {
  const lan = network(options);
  const peer = await attachPeer(t, lan);
  return {lan, peer, ask: (type, fields) => peer.send(dhcpFromGuest(type, fields))[0]};
}

test('the lease is acknowledged, another address refused, and another server left alone', async t => {
  const {ask} = await client(t);
  t.like(ask('request', {options: {50: ipBytes(guestIp)}}).dhcp, {
    type: 'ack',
    yiaddr: guestIp,
    xid: 7,
    file: '',
  });
  t.like(ask('request', {ciaddr: guestIp}), {dhcp: {type: 'ack'}, ip4: {destination: guestIp}});
  t.like(ask('request', {options: {50: ipBytes('192.0.2.7')}}), {
    dhcp: {type: 'nak'},
    ip4: {destination: '255.255.255.255'},
  });
  t.is(ask('request', {options: {50: ipBytes(guestIp), 54: ipBytes('192.0.2.2')}}), undefined);
  t.is(ask('release'), undefined);
  t.like(ask('inform', {ciaddr: '192.0.2.7'}).dhcp, {type: 'ack', yiaddr: '0.0.0.0'});
});

test('the broadcast flag is obeyed', async t => {
  const {ask} = await client(t);
  t.is(ask('discover').ip4.destination, guestIp);
  t.is(ask('discover', {flags: 0x8000}).ethernet.destination, 'ff:ff:ff:ff:ff:ff');
});

test('iPXE is known by its user class, and gets its own file once the guest has fetched one', async t => {
  const {ask, lan, peer} = await client(t, {bootFile: 'ipxe.efi', ipxeBootFile: 'boot.ipxe'});
  const file = options => ask('discover', {options}).dhcp.file;
  t.is(file({60: Buffer.from('PXEClient'), 93: Buffer.of(0, 7), 175: Buffer.of(0)}), 'ipxe.efi');
  t.is(file({77: Buffer.from('iPXE')}), 'ipxe.efi');
  peer.read('ipxe.efi');
  t.is(file({}), 'ipxe.efi');
  t.is(file({77: Buffer.from('iPXE')}), 'boot.ipxe');
  t.is(file({77: Buffer.from('\x04iPXE')}), 'boot.ipxe');
  t.like(lan.requests, [{protocol: 'dhcp', vendorClass: 'PXEClient', architecture: 7}, {userClass: 'iPXE'}]);
  peer.port.reset();
  t.is(file({77: Buffer.from('iPXE')}), 'ipxe.efi');
});

test('with no other boot file, iPXE gets its own at once', async t => {
  const {ask} = await client(t, {ipxeBootFile: 'boot.ipxe'});
  t.is(ask('discover', {options: {77: Buffer.from('iPXE')}}).dhcp.file, 'boot.ipxe');
});

test('a name too long for the file field goes in option 67', async t => {
  const bootFile = 'a'.repeat(128);
  const {dhcp} = (await client(t, {bootFile})).ask('discover');
  t.deepEqual([dhcp.file, dhcp.options[67].toString()], ['', bootFile]);
});

test('dhcp: false answers nothing', async t => {
  const {ask, lan} = await client(t, {dhcp: false});
  t.is(ask('discover'), undefined);
  t.deepEqual(lan.requests, []);
});
