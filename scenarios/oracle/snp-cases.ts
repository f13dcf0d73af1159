// What the SNP scenarios do. They need no assertions: the twin holds every step against the model.
import type {Twin} from 'efirig';
import type {Cases} from './case-list.ts';

type Input = Record<string, unknown>;

const peer = '02:00:00:00:00:07';
const group = '01:00:5e:00:00:01';
const broadcast = 'ff:ff:ff:ff:ff:ff';
const protocol = 0x88b5;

const snp = (twin: Twin, name: string, input?: Input): Promise<Input> =>
  twin.call(`SimpleNetwork.${name}`, input);

function frame(destination: string, length = 60): Buffer {
  const bytes = Buffer.from(Array.from({length}, (_, index) => index & 0xff));
  bytes.write(`${destination}${peer}${protocol.toString(16)}`.replaceAll(':', ''), 'hex');
  return bytes;
}

const hex = (length: number, destination = peer): string => frame(destination, length).toString('hex');

async function bringUp(twin: Twin): Promise<void> {
  await snp(twin, 'start');
  await snp(twin, 'initialize');
  await snp(twin, 'receiveFilters', {enable: ['UNICAST', 'BROADCAST']});
}

/** Asks only for a transmit buffer back, and leaves the interrupt status unread. */
const recycle = (twin: Twin): Promise<Input> => snp(twin, 'getStatus', {interruptStatus: null});

/** Without reading them. */
const resetStatistics = (twin: Twin): Promise<Input> =>
  snp(twin, 'statistics', {reset: true, statisticsSize: null, statisticsTable: null});

/** For the cases about receiving. Some drivers lose the frames that come before their first Receive(). */
async function startReceiving(twin: Twin): Promise<void> {
  await bringUp(twin);
  await snp(twin, 'receive');
}

/** Each function that needs an initialised interface. Those that can change the state come last. */
async function callAll(twin: Twin): Promise<void> {
  await snp(twin, 'receiveFilters', {enable: ['UNICAST']});
  await snp(twin, 'stationAddress', {reset: true});
  await resetStatistics(twin);
  await snp(twin, 'mCastIpToMac', {ip: '224.0.0.1'});
  await snp(twin, 'nvData', {readWrite: true, bufferSize: 4});
  await snp(twin, 'getStatus');
  await snp(twin, 'transmit', {buffer: hex(60)});
  await recycle(twin);
  await snp(twin, 'receive');
  await snp(twin, 'reset', {extendedVerification: true});
  await snp(twin, 'shutdown');
}

const header = {headerSize: 14, buffer: '00'.repeat(14) + 'ab'.repeat(46), destAddr: broadcast, protocol};

/** Inputs for Transmit(): four that are right, then those that it must refuse. */
const transmissions = [
  header,
  {...header, srcAddr: peer},
  {buffer: hex(1514)},
  {buffer: hex(14, group)},
  {...header, headerSize: 13},
  {...header, destAddr: null},
  {...header, protocol: null},
  {...header, buffer: hex(13)},
  {buffer: hex(13)},
];

// A case ends at its first difference. So a call that some driver is known to get wrong has a case of its own.
export const cases = {
  async 'has three states'(twin) {
    await callAll(twin);
    for (const name of ['stop', 'initialize', 'shutdown', 'start', 'start']) await snp(twin, name);
    await callAll(twin);
    await snp(twin, 'initialize', {extraRxBufferSize: 4096});
    for (const name of ['initialize', 'initialize', 'start', 'stop', 'start']) await snp(twin, name);
    await callAll(twin);
    await snp(twin, 'stop');
  },

  async 'Initialize() finds the cable'(twin) {
    await bringUp(twin);
    await recycle(twin);
    for (const name of ['shutdown', 'initialize']) await snp(twin, name);
  },

  async 'Reset() needs no extended verification'(twin) {
    await bringUp(twin);
    await snp(twin, 'reset', {extendedVerification: false});
  },

  async 'checks filters and addresses'(twin) {
    await bringUp(twin);
    await snp(twin, 'receiveFilters', {enable: ['MULTICAST']});
    await snp(twin, 'receiveFilters', {enable: 0x100});
    for (const ip of ['224.0.0.1', '239.255.255.250', 'ff02::1:ff12:3456', '192.0.2.1', 'fe80::1'])
      await snp(twin, 'mCastIpToMac', {ip});
    await snp(twin, 'stationAddress', {new: '02:00:00:00:00:09'});
    await snp(twin, 'transmit', {headerSize: 14, buffer: hex(60), destAddr: peer, protocol});
    await snp(twin, 'stationAddress', {reset: true});
  },

  async 'ReceiveFilters() keeps the multicast list'(twin) {
    await bringUp(twin);
    await snp(twin, 'receiveFilters', {enable: ['MULTICAST'], mCastFilter: [group]});
    await snp(twin, 'receiveFilters', {enable: ['MULTICAST'], mCastFilter: [peer]});
    await snp(twin, 'receiveFilters', {enable: ['MULTICAST']});
    await snp(twin, 'receiveFilters', {disable: ['BROADCAST'], resetMCastFilter: true});
  },

  async 'fills in headers and recycles buffers'(twin) {
    await bringUp(twin);
    for (const input of transmissions) {
      await snp(twin, 'transmit', input);
      await recycle(twin);
    }
  },

  async 'Transmit() refuses a frame that is too long'(twin) {
    await bringUp(twin);
    await snp(twin, 'transmit', {buffer: hex(1515)});
    await snp(twin, 'getStatus');
  },

  async 'GetStatus() shows a transmit interrupt'(twin) {
    await bringUp(twin);
    for (const input of transmissions) {
      await snp(twin, 'transmit', input);
      await snp(twin, 'getStatus', {txBuf: null});
      await snp(twin, 'getStatus');
    }
  },

  async 'fills its transmit queue'(twin) {
    await bringUp(twin);
    // First with no other call, which fills the NIC's ring; then with calls that leave the buffers unrecycled.
    for (let count = 0; count < 66; count++) {
      await snp(twin, 'transmit', {buffer: hex(60 + count)});
      if (count > 15 && count % 8 === 0) await snp(twin, 'getStatus', {interruptStatus: null, txBuf: null});
    }
    await snp(twin, 'transmit', {headerSize: 13, buffer: hex(60)});
    for (let count = 0; count < 3; count++) await recycle(twin);
    await snp(twin, 'transmit', {buffer: hex(60)});
  },

  async 'Shutdown() empties the transmit queue'(twin) {
    await bringUp(twin);
    await snp(twin, 'transmit', {buffer: hex(60)});
    for (const name of ['shutdown', 'initialize']) await snp(twin, name);
    await recycle(twin);
    await snp(twin, 'getStatus');
  },

  async 'a frame can arrive before the first Receive()'(twin) {
    await bringUp(twin);
    await twin.receive(frame(twin.mac));
    await snp(twin, 'receive');
  },

  async 'GetStatus() shows a receive interrupt'(twin) {
    await startReceiving(twin);
    await twin.receive(frame(twin.mac));
    for (const name of ['getStatus', 'getStatus', 'receive']) await snp(twin, name);
  },

  async 'receives in order'(twin) {
    await startReceiving(twin);
    await twin.receive(frame(twin.mac, 100));
    await snp(twin, 'receive');
    await twin.receive(frame(twin.mac, 1514));
    await twin.receive(frame(broadcast, 42));
    await twin.receive(frame(twin.mac, 61));
    await snp(twin, 'receive', {headerSize: null, srcAddr: null, destAddr: null, protocol: null});
    for (const destination of [group, '02:00:00:00:00:09']) await twin.receive(frame(destination));
    for (let count = 0; count < 5; count++) await snp(twin, 'receive');
  },

  async 'Receive() refuses a buffer that is too small'(twin) {
    await startReceiving(twin);
    await twin.receive(frame(twin.mac, 1514));
    await twin.receive(frame(broadcast, 42));
    await snp(twin, 'receive', {bufferSize: 1513});
    await snp(twin, 'receive');
  },

  async 'Shutdown() empties the receive queue'(twin) {
    await startReceiving(twin);
    await twin.receive(frame(twin.mac));
    for (const name of ['shutdown', 'initialize']) await snp(twin, name);
    await snp(twin, 'receiveFilters', {enable: ['UNICAST']});
    await snp(twin, 'receive');
  },

  async 'Reset() empties both queues'(twin) {
    await startReceiving(twin);
    await twin.receive(frame(twin.mac));
    await snp(twin, 'transmit', {buffer: hex(60)});
    await snp(twin, 'reset', {extendedVerification: true});
    await recycle(twin);
    for (const name of ['getStatus', 'receive']) await snp(twin, name);
  },

  async 'Statistics() gives the size of its table'(twin) {
    await bringUp(twin);
    await snp(twin, 'statistics', {statisticsSize: 24});
    await snp(twin, 'statistics', {statisticsTable: null});
  },

  async 'Statistics() counts frames, and is reset'(twin) {
    await startReceiving(twin);
    await resetStatistics(twin);
    for (const input of transmissions) {
      await snp(twin, 'transmit', input);
      await recycle(twin);
    }
    for (const destination of [twin.mac, broadcast, group, '02:00:00:00:00:09']) {
      await twin.receive(frame(destination));
      await snp(twin, 'receive');
    }
    for (const reset of [false, true, false]) await snp(twin, 'statistics', {reset});
  },

  async 'notices its cable'(twin) {
    await bringUp(twin);
    for (const change of ['cable.pull', 'cable.plug']) {
      await snp(twin, 'getStatus');
      await twin.call(change);
      await snp(twin, 'getStatus');
      await snp(twin, 'transmit', {buffer: hex(60)});
      await twin.receive(frame(twin.mac));
      await snp(twin, 'receive');
    }
  },
} satisfies Cases;

/** First on the stopped interface, where SnpDxe has no event yet, and a NIC's own driver has. */
export async function waitForPacket(twin: Twin): Promise<void> {
  await snp(twin, 'waitForPacket');
  await waitForPacketWhenUp(twin);
}

export async function waitForPacketWhenUp(twin: Twin): Promise<void> {
  await startReceiving(twin);
  await snp(twin, 'waitForPacket');
  await twin.receive(frame(twin.mac));
  for (const name of ['waitForPacket', 'waitForPacket', 'receive', 'waitForPacket']) await snp(twin, name);
}

/** The NULL pointers that a driver must refuse. */
export async function passNull(twin: Twin): Promise<void> {
  await bringUp(twin);
  await snp(twin, 'stationAddress', {new: null});
  await snp(twin, 'statistics', {statisticsSize: null});
  // The interface is idle, so a driver that does not check writes nothing.
  await snp(twin, 'receive', {buffer: null});
  await snp(twin, 'receive', {bufferSize: null});
  await snp(twin, 'transmit', {buffer: null, bufferSize: 60});
  await snp(twin, 'mCastIpToMac', {ip: null});
  await snp(twin, 'mCastIpToMac', {ip: '224.0.0.1', mac: null});
}
