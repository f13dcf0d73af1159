// The classes with no machine: the test plays the controller. scenarios/usb-net has them under real firmware.
import {join} from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import {Workspace} from '../../host/workspace.ts';
import {network, usbEcm, usbNcm, usbRndis} from '../../index.ts';
import {scratch} from '../../net/testing/peer.ts';
import {buildDescriptors} from '../descriptors.ts';
import {DeviceState} from '../device-state.ts';
import {mostQueued} from './adapter.ts';
import {words} from './cdc.ts';
import {Ecm, ecmDescription, ecmFraming} from './ecm.ts';
import {Reassembly, Segmentation} from './framing.ts';
import {Ncm, ncmDescription} from './ncm.ts';
import {encodeBlock, ncmFraming} from './ntb.ts';
import {Rndis, rndisDescription} from './rndis.ts';
import {message, packetMessage, rndisFraming} from './rndis-messages.ts';

const mac = '52:54:00:12:34:56';
const kinds = {
  rndis: {Class: Rndis, description: rndisDescription, framing: rndisFraming, wrap: packetMessage},
  ecm: {Class: Ecm, description: ecmDescription, framing: ecmFraming, wrap: frame => frame},
  ncm: {Class: Ncm, description: ncmDescription, framing: ncmFraming, wrap: frame => encodeBlock([frame], 0)},
};
const frameTo = (destination, length = 60) =>
  Buffer.concat([Buffer.from(destination.replaceAll(':', ''), 'hex')], length);
const bytes = (minLength, maxLength) =>
  fc.uint8Array({minLength, maxLength, size: 'max'}).map(each => Buffer.from(each));

async function configured(t, kind, options = {}) {
  const {Class, description} = kinds[kind];
  const sent = [];
  const port = {
    send: async (endpoint, data) => void sent.push({endpoint, data}),
    queued: endpoint => sent.filter(each => each.endpoint === endpoint).length,
    flush() {},
    isPolled: () => true,
  };
  const adapter = new Class(port, kind, {network: network(), mac, ...options});
  port.state = new DeviceState(buildDescriptors(description, 'full'), {
    selected: () => adapter.onSelect?.(),
    haltCleared() {},
  });
  const folder = scratch(t);
  const {close} = await adapter.attach({
    workspace: new Workspace(),
    artifact: name => join(folder, name),
    log() {},
    track: () => () => {},
    watchLink: () => [],
  });
  t.teardown(close);
  const ask = (requestType, request, value = 0, data = Buffer.alloc(0), index = 0) => {
    const setup = {requestType, request, value, index, length: data.length, data};
    return adapter.onControl(setup) ?? port.state.answer(setup);
  };
  const choose = alternate => ask(0x01, 11, alternate, undefined, 1);
  ask(0x00, 9, 1);
  choose(1);
  return {adapter, ask, choose, sent, read: () => adapter.onIn(0x82, 16_384)};
}

for (const [kind, {framing, wrap}] of Object.entries(kinds)) {
  test(`${kind}: frames stay whole and apart, wherever the controller cuts them`, t => {
    const length = fc.oneof(fc.integer({min: 14, max: 1514}), fc.constantFrom(64, 468, 484, 512, 1024));
    const frames = fc.array(
      length.chain(size => bytes(size, size)),
      {maxLength: 4},
    );
    const property = fc.property(
      frames,
      fc.constantFrom(64, 512),
      fc.integer({min: 1, max: 8}),
      (all, packet, count) => {
        const [reassembly, segmentation] = [new Reassembly(framing), new Segmentation()];
        const got = [];
        for (const frame of all) {
          segmentation.start(wrap(frame), true);
          while (!segmentation.isIdle) {
            const piece = segmentation.take(packet * count, packet);
            got.push(...reassembly.add(piece, packet));
            // A read that is not filled has ended with a short packet, which may be empty.
            if (piece.length < packet * count) got.push(...reassembly.add(Buffer.alloc(0), packet));
          }
        }
        t.deepEqual(got, all);
      },
    );
    fc.assert(property, {seed: 1, numRuns: 150});
  });

  test(`${kind}: no bytes from the guest throw, or spoil the transfer after them`, async t => {
    const {adapter, ask, choose, read} = await configured(t, kind);
    const word = fc.oneof(
      fc.nat(48),
      fc.constantFrom(0x1_010e, 0x101_0103, 0x1_0101, 2048, 0xffff, 0xffff_ffff),
    );
    const fields = fc.array(word, {maxLength: 12}).map(values => words(...values));
    const damaged = fc
      .tuple(fc.array(fc.tuple(fc.nat(43), fc.nat(255))), fc.nat(200))
      .map(([changes, length]) => {
        const unit = wrap(frameTo(mac, 100));
        for (const [at, value] of changes.slice(0, 3)) unit[at] = value;
        return unit.subarray(0, length);
      });
    const command = fc.tuple(fc.nat(9), fields).map(([type, body]) => message(type, body));
    const data = fc.oneof(bytes(0, 100), bytes(2048, 2048), fields, damaged, command);
    const request = fc.constantFrom(0, 0, 0, 1, 0x40, 0x43, 0x44, 0x80, 0x81, 0x82, 0x85, 0x86, 0xff);
    const step = fc.tuple(fc.constantFrom(0x21, 0xa1), request, fc.nat(40), data);
    const property = fc.property(fc.array(step, {maxLength: 12}), steps => {
      for (const each of steps) {
        ask(...each);
        adapter.onOut(0x02, each[3]);
        adapter.deliver(each[3]);
        read();
      }
      choose(1);
      adapter.onOut(0x02, Buffer.alloc(0));
      const {transmitted} = adapter.statistics;
      adapter.onOut(0x02, wrap(frameTo(mac)));
      t.is(adapter.statistics.transmitted, transmitted + 1);
    });
    fc.assert(property, {seed: 1, numRuns: 400});
  });

  test(`${kind}: a guest that never reads, or never ends a transfer, fills no memory`, async t => {
    const {adapter, ask, sent, read} = await configured(t, kind, {packetFilter: ['directed']});
    for (let count = 0; count < 1000; count++) {
      adapter.deliver(frameTo(mac));
      adapter.onOut(0x02, Buffer.alloc(512, 0xff));
      adapter.setLink(false);
      adapter.setLink(true);
      ask(0x21, 0, 0, message(8, words(count)));
    }
    t.like(adapter.statistics, {
      received: mostQueued,
      noBuffer: 1000 - mostQueued,
      transmitted: 0,
      transmitErrors: 1,
    });
    t.is(sent.length, mostQueued);
    for (let count = 0; count < mostQueued; count++) {
      ask(0xa1, 1);
      t.truthy(read());
    }
    t.is(read(), undefined);
    t.deepEqual(ask(0xa1, 1), kind === 'rndis' ? Buffer.of(0) : 'stall');
  });
}

test('each bit of a packet filter lets its own frames through', async t => {
  const destinations = {
    directed: mac,
    broadcast: 'ff:ff:ff:ff:ff:ff',
    listed: '01:00:5e:00:00:01',
    unlisted: '01:00:5e:00:00:02',
    foreign: '02:00:00:00:00:07',
  };
  const list = frameTo(destinations.listed, 6);
  for (const kind of ['rndis', 'ecm']) {
    const {adapter, ask} = await configured(t, kind);
    const set = (oid, data) => ask(0x21, 0, 0, message(5, words(1, oid, data.length, 20, 0), data));
    const passed = () =>
      Object.keys(destinations).filter(name => {
        const {received} = adapter.statistics;
        adapter.deliver(frameTo(destinations[name]));
        return adapter.statistics.received > received;
      });
    t.deepEqual(passed(), kind === 'rndis' ? [] : ['directed', 'broadcast', 'listed', 'unlisted']);
    t.is(kind === 'rndis' ? set(0x101_0103, list) : ask(0x21, 0x40, 1, list), 'ok');
    for (const [ndis, cdc, names] of [
      [0, 0, []],
      [1, 4, ['directed']],
      [2, 0x10, ['listed']],
      [4, 2, ['listed', 'unlisted']],
      [8, 8, ['broadcast']],
      [0x20, 1, Object.keys(destinations)],
    ]) {
      t.is(kind === 'rndis' ? set(0x1_010e, words(ndis)) : ask(0x21, 0x43, cdc), 'ok');
      t.deepEqual(passed(), names, kind);
    }
  }
});

test('NCM fills a block no further than the guest allows, and rests in its first setting', async t => {
  const {adapter, ask, choose, read} = await configured(t, 'ncm', {framesPerBlock: 3});
  t.is(ask(0x21, 0x86, 0, words(2047)), 'stall');
  t.is(ask(0x21, 0x86, 0, words(2048)), 'ok');
  for (const length of [61, 62, 63, 1000, 1100, 60, 1514]) adapter.deliver(frameTo(mac, length));
  const lengths = () => ncmFraming.unwrap(read()).map(({length}) => length);
  t.deepEqual([lengths(), lengths(), lengths()], [[61, 62, 63], [1000], [1100, 60]]);
  choose(0);
  choose(1);
  t.is(read(), undefined);
  t.deepEqual(ask(0xa1, 0x85), words(16_384));
});

test('an NCM table that points to itself is refused', t => {
  const block = encodeBlock([frameTo(mac)], 0);
  block.writeUInt16LE(12, 18);
  t.is(ncmFraming.unwrap(block), 'a block whose parts overlap');
});

test('bad options and calls are refused by name', t => {
  const refused = (action, message) => t.throws(action, {name: 'InputError', message});
  refused(() => usbRndis({packetFilter: ['broadcst']}), /did you mean "broadcast"/);
  refused(() => usbEcm({speed: 'low'}), /speed/);
  refused(() => usbEcm({framesPerBlock: 2}), /framesPerBlock/);
  refused(() => usbNcm({network: {}}), /expected network/);
  refused(() => usbNcm().setLink(true), /setLink/);
  refused(() => usbNcm().failInterrupt(), /has not configured this usb-ncm/);
});
