import {once} from 'node:events';
import {createServer} from 'node:http';
import {buffer, text} from 'node:stream/consumers';
import test from 'ava';
import {boot, efi, network, virtioNet} from '../index.ts';
import {attachPeer} from './testing/peer.ts';
import {connect, get, sendTcp} from './testing/tcp-client.ts';

/** Opens port 7 by hand. `send` takes a position in the stream, and gives the lab's last answer. */
async function opened(t, lan = network(), handler = () => {}) {
  let socket;
  lan.listen(7, given => {
    socket = given;
    return handler(given);
  });
  const peer = await attachPeer(t, lan);
  const [{tcp}] = sendTcp(peer, {destinationPort: 7, syn: true, sequence: 0xffff_ffff});
  const base = {destinationPort: 7, ack: true, acknowledgement: tcp.sequence + 1};
  const send = (sequence, fields) => sendTcp(peer, {...base, sequence, ...fields}).at(-1)?.tcp;
  send(0, {});
  return {peer, socket, send};
}

test("Node's HTTP server can be mounted, and a closed port refuses", async t => {
  const lan = network();
  const server = createServer(({socket}, response) =>
    response.end(`${socket.remoteAddress} ${socket.localPort}`),
  );
  const listener = lan.listen(81, socket => server.emit('connection', socket));
  const peer = await attachPeer(t, lan);
  t.is(String((await get(peer, '/', {tcp: {port: 81}})).body), '192.0.2.100 81');
  listener.close();
  t.is((await once(connect(peer, {port: 81}), 'error'))[0].message, 'reset');
});

test('a server can answer after the guest has closed its half', async t => {
  const lan = network();
  lan.listen(7, socket => socket.resume().on('end', () => socket.end('bye')));
  t.is(await text(connect(await attachPeer(t, lan), {port: 7}).end('hello')), 'bye');
});

test('an upload keeps early segments, and fills the window that was offered before it stops', async t => {
  const {socket, send, peer} = await opened(t);
  const data = Buffer.from(Array.from({length: 200_000}, (_, index) => index % 251));
  const sendAt = position => send(position, {payload: data.subarray(position, position + 1000)});
  t.is(sendAt(1000).acknowledgement, 0);
  let answer = sendAt(0);
  t.is(answer.acknowledgement, 2000);
  while (answer.window > 0) {
    const {acknowledgement, window} = answer;
    answer = sendAt(acknowledgement);
    t.is(answer.acknowledgement, acknowledgement + Math.min(window, 1000));
  }
  const read = buffer(socket);
  await new Promise(setImmediate);
  t.like(peer.received.at(-1).tcp, {window: 0xffff, acknowledgement: answer.acknowledgement});
  send(answer.acknowledgement, {fin: true});
  t.true((await read).equals(data.subarray(0, answer.acknowledgement)));
});

test("a guest's reset is ECONNRESET, and no failure of a handler that was reading", async t => {
  const {socket, send, peer} = await opened(t, network(), buffer);
  send(0, {rst: true});
  t.like((await once(socket, 'error'))[0], {code: 'ECONNRESET'});
  await new Promise(setImmediate);
  await t.notThrowsAsync(peer.port.close());
});

const slip = () => {
  throw new Error('slip');
};
for (const [where, handler] of Object.entries({
  'a handler': slip,
  'an async handler': async socket => slip(await once(socket, 'data')),
  'a listener': socket => socket.on('data', slip),
  'destroy()': socket => socket.on('data', () => socket.destroy(new Error('slip'))),
})) {
  test(`an error in ${where} is the user's fault`, async t => {
    const lan = network();
    const {send, peer} = await opened(t, lan, handler);
    send(0, {payload: Buffer.from('x')});
    const expected = {name: 'InputError', message: 'network(): the server on TCP port 7 failed: slip'};
    await t.throwsAsync(lan.expectRequest({}), expected);
    await t.throwsAsync(peer.port.close(), expected);
  });
}

test('UDP is answered, and a port that is taken is refused', async t => {
  const lan = network({dns: false});
  lan.listenUdp(53, ({payload, reply}) => reply(`${payload}!`));
  const peer = await attachPeer(t, lan);
  const [{udp}] = peer.send({udp: {sourcePort: 2000, destinationPort: 53, payload: 'hi'}});
  t.like(udp, {sourcePort: 53, destinationPort: 2000, payload: Buffer.from('hi!')});
  t.throws(() => lan.listenUdp(53, slip), {message: /UDP port 53 already has a server/});
  t.throws(() => lan.listenUdp(69, slip), {message: /"tftp: false"/});
  t.throws(() => lan.listen(80, slip), {message: /"http: false"/});
  t.throws(() => lan.listen(0, slip), {message: /a port from 1 to 65535/});
  await t.throwsAsync(lan.connect('192.0.2.9', 7, {timeout: '10ms'}), {
    message: /No guest answered ARP for 192.0.2.9/,
  });
});

// UEFI 2.10, 28.1 and 28.2: as much of TCP4 and TCP6 as a listener needs.
const {BOOLEAN, HANDLE, POINTER, STATUS, UINT8, UINT16, UINT32, bytes, method, pointer, struct} = efi;
const port = 7;
const families = {
  IPv4: {
    address: '192.0.2.100',
    binding: '00720665-67eb-4a99-baf7-d3c33a1c7cc9',
    guid: '65530bc7-a359-410f-b010-5aadc7ec2b62',
    between: {routes: POINTER},
    Config: struct({
      typeOfService: UINT8,
      timeToLive: UINT8,
      accessPoint: struct({
        useDefault: BOOLEAN,
        address: bytes(4),
        mask: bytes(4),
        port: UINT16,
        remote: bytes(8),
      }),
      control: POINTER,
    }),
    config: {
      timeToLive: 64,
      accessPoint: {address: Buffer.of(192, 0, 2, 100), mask: Buffer.of(255, 255, 255, 0), port},
    },
  },
  IPv6: {
    address: 'fe80::5054:ff:fe12:3456',
    binding: 'ec20eb79-6c1a-4664-9a0d-d2e4cc16d664',
    guid: '46e44855-bd60-4ab7-ab0d-a679b9447d77',
    Config: struct({
      trafficClass: UINT8,
      hopLimit: UINT8,
      accessPoint: struct({address: bytes(16), port: UINT16, remote: bytes(20)}),
      control: POINTER,
    }),
    config: {
      hopLimit: 64,
      accessPoint: {address: Buffer.from('fe80000000000000505400fffe123456', 'hex'), port},
    },
  },
};
const Token = struct({event: POINTER, status: STATUS, value: POINTER});
const Data = struct({
  flags: UINT32,
  length: UINT32,
  count: UINT32,
  fragment: struct({length: UINT32, buffer: POINTER}),
});

test("connect() reaches a listener of edk2's TcpDxe in both families, and takes an upload from it", async t => {
  const lan = network({ipv6: true});
  const vm = await boot({to: 'probe', policy: 'connect-all', devices: [virtioNet({network: lan})]});
  t.teardown(() => vm.stop());
  const {uefi} = vm;
  const upload = Buffer.from(Array.from({length: 200_000}, (_, index) => index % 251));

  async function newToken(value = 0) {
    const {event} = await uefi.bootServices.createEvent({type: []});
    return {event, token: await uefi.memory.allocate(Token, {event, value})};
  }

  for (const [name, {address, binding, guid, between, Config, config}] of Object.entries(families)) {
    const takesToken = method({token: POINTER});
    const members = {
      getModeData: POINTER,
      configure: method({data: pointer(Config)}),
      ...between,
      connect: POINTER,
    };
    const Tcp = efi.protocol({name, guid, members: {...members, accept: takesToken, transmit: takesToken}});
    const createChild = method({childHandle: efi.inout(HANDLE)});
    const service = await uefi.find(efi.protocol({name: 'Binding', guid: binding, members: {createChild}}));
    const listener = await uefi.on((await service.createChild({childHandle: 0})).childHandle, Tcp);
    if (name === 'IPv6') await lan.ping(address);
    t.is((await listener.configure({data: config})).status, 'EFI_SUCCESS');
    const accepted = await newToken();
    t.is((await listener.accept({token: accepted.token})).status, 'EFI_SUCCESS');

    await t.throwsAsync(lan.connect(address, 9), {code: 'ECONNREFUSED', message: /refused .* port 9/});
    const socket = await lan.connect(address, port);
    t.like(socket, {remoteAddress: address, remotePort: port, remoteFamily: name});
    socket.write('hello');
    await uefi.bootServices.waitForEvent({event: [accepted.event]});
    const child = await uefi.on((await accepted.token.read()).value, Tcp);
    const {length} = upload;
    const fragment = {length, buffer: await uefi.memory.allocate(upload)};
    const {token} = await newToken(await uefi.memory.allocate(Data, {flags: 1, length, count: 1, fragment}));
    t.is((await child.transmit({token})).status, 'EFI_SUCCESS');
    let received = Buffer.alloc(0);
    for await (const chunk of socket) {
      received = Buffer.concat([received, chunk]);
      if (received.length >= length) break;
    }
    t.true(received.equals(upload));
  }
});
