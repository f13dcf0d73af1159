import assert from 'node:assert/strict';
import {e1000, network, openUndi, scenario} from 'efirig';
import {mac, tags} from './start.ts';

// An EtherType for experiments (IEEE 802, 9.2.3), which no stack answers.
const etherType = 0x88b5;
const peer = '02:00:00:00:00:07';
const frameOf = (to: string, from: string, text: string): Buffer =>
  Buffer.concat([
    Buffer.from((to + from).replaceAll(':', '') + etherType.toString(16), 'hex'),
    Buffer.alloc(100, text),
  ]);

async function done<T extends {statCode: unknown; completion: string}>(command: Promise<T>): Promise<T> {
  const result = await command;
  assert.deepEqual([result.statCode, result.completion], ['SUCCESS', 'COMPLETE']);
  return result;
}

scenario("the ROM's UNDI starts, sends, receives and shuts down", {tags}, async rig => {
  rig.needIpxe('rom');
  const lan = network();
  const vm = await rig.boot({to: 'probe', policy: 'connect-all', devices: [e1000({network: lan, mac})]});
  const {uefi} = vm;
  const identifier = await uefi.find('NetworkInterfaceIdentifier31');
  assert.deepEqual(
    [await identifier.stringId(), await identifier.type()],
    ['UNDI', 'EfiNetworkInterfaceUndi'],
  );
  // edk2's stack would take the frames.
  await uefi.bootServices.disconnectController({controllerHandle: identifier.handle});
  const undi = await openUndi(uefi, identifier.handle);
  const header = await uefi.memory.read(await identifier.id(), undi.header.len);
  assert.equal(header.reduce((sum, byte) => sum + byte) % 256, 0, 'the checksum of !PXE');
  const state = async (): Promise<unknown> => (await done(undi.getState())).statFlags[0] ?? 'STOPPED';

  assert.equal(await state(), 'STOPPED');
  const stranger = await undi.getState({ifNum: 99});
  assert.deepEqual([stranger.statCode, stranger.completion], ['INVALID_CDB', 'FAILED']);
  await done(undi.start());
  assert.equal(await state(), 'STARTED');
  const {db: info} = await done(undi.getInitInfo());
  assert.deepEqual([info.frameDataLen, info.mediaHeaderLen, info.hwAddrLen, info.ifType], [1500, 14, 6, 1]);
  await done(undi.initialize());
  assert.equal(await state(), 'INITIALIZED');
  const {db: addresses} = await done(undi.stationAddress());
  assert.deepEqual(Object.values(addresses), [mac, 'ff:ff:ff:ff:ff:ff', mac]);
  const {statFlags: filters} = await done(undi.receiveFilters({opFlags: ['ENABLE', 'UNICAST', 'BROADCAST']}));
  assert.ok(filters.includes('UNICAST') && filters.includes('BROADCAST'));

  const outgoing = frameOf(peer, mac, 'out');
  const frameAddr = await uefi.memory.allocate(outgoing);
  await done(undi.transmit({cpb: {frameAddr, dataLen: outgoing.length}}));
  await lan.expectFrame(({bytes}) => outgoing.equals(bytes));
  const {db: status} = await done(undi.getStatus({opFlags: 'GET_TRANSMITTED_BUFFERS'}));
  assert.equal(status.txBuffer[0], frameAddr.address);

  const buffer = await uefi.memory.allocate(1514);
  const cpb = {bufferAddr: buffer, bufferLen: 1514};
  const incoming = frameOf(mac, peer, 'in');
  lan.send(incoming);
  const received = await vm.waitFor('UNDI to receive the frame', () => undi.receive({cpb}), {
    until: ({statCode}) => statCode !== 'NO_DATA',
  });
  const {srcAddr, destAddr, frameLen} = received.db;
  assert.deepEqual([received.statCode, srcAddr, destAddr], ['SUCCESS', peer, mac]);
  assert.deepEqual((await buffer.read()).subarray(0, frameLen), incoming);
  assert.equal((await undi.receive({cpb})).statCode, 'NO_DATA');

  await done(undi.reset());
  await done(undi.shutdown());
  assert.equal(await state(), 'STARTED');
  await done(undi.stop());
  assert.equal(await state(), 'STOPPED');
});
