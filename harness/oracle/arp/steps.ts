// Short runs of ARP calls, peer traffic and time. Few addresses, so that the steps meet each other.
import fc, {type Arbitrary} from 'fast-check';
import {broadcastIp, broadcastMac, zeroIp, zeroMac} from '../../net/packets/address.ts';
import {arpOperations} from '../../net/packets/arp.ts';
import {weighted} from '../model/arbitraries.ts';
import type {Step, Values} from '../model/model.ts';
import {unitsPerMs} from './inputs.ts';
import {encodePacket} from './packet.ts';
import {ip4Family} from './state.ts';

/** Mostly `usual`. */
const mostly = <T, U>(usual: Arbitrary<T>, ...rare: U[]): Arbitrary<T | U> =>
  weighted<T | U>([9, usual], [1, fc.constantFrom(...rare)]);

const twinMac = '52:54:00:12:34:56';
const appleTalk = 0x809b;
const stations = {a: '192.0.2.100', b: '192.0.2.101'};

const station = mostly(fc.constant(stations.a), stations.b);
const peerIp = mostly(fc.constantFrom('192.0.2.1', '192.0.2.7', '192.0.2.8'), zeroIp, stations.a);
const peerMac = fc.constantFrom('02:00:c0:00:02:01', '02:00:00:00:00:07', '02:00:00:00:00:08');
const child = mostly(fc.constantFrom('a', 'a', 'b'), 'b', 'c', 'c', null);
const event = fc.constantFrom('e1', 'e2', 'e3');
const time = fc.constantFrom(0, 5, 500, 700, 1000, 2200).map(ms => ms * unitsPerMs);
const output = mostly(fc.constant(undefined), null);

const timing = {entryTimeOut: time, retryCount: fc.nat(3), retryTimeOut: time};

/** What is undefined is left out, so that the step is JSON. */
function call(name: string, ...inputs: Record<string, Arbitrary<unknown>>[]): Arbitrary<Step> {
  return fc.oneof(...inputs.map(input => fc.record({child, ...input}))).map(input => ({
    call: `Arp.${name}`,
    input: Object.fromEntries(Object.entries(input as Values).filter(([, value]) => value !== undefined)),
  }));
}

const configure = (name: keyof typeof stations, swAddressType: Arbitrary<number>): Arbitrary<Step> =>
  call('configure', {
    child: fc.constant(name),
    configData: fc.record({swAddressType, stationAddress: fc.constant(stations[name]), ...timing}),
  });

const reconfigure = call('configure', {
  configData: fc.option(
    fc.record({
      swAddressType: mostly(fc.constant(ip4Family.type), appleTalk, 1),
      swAddressLength: mostly(fc.constant(ip4Family.length), 0),
      stationAddress: mostly(station, null, zeroIp, broadcastIp),
      ...timing,
    }),
    {freq: 4},
  ),
});

const entry = {timeoutValue: time, overwrite: fc.boolean()};
const addNormal = call('add', {
  targetSwAddress: mostly(peerIp, null),
  targetHwAddress: mostly(peerMac, null),
  ...entry,
});
const denial = {denyFlag: fc.constant(true), ...entry};
const addDenial = call(
  'add',
  {targetSwAddress: mostly(peerIp, null), ...denial},
  {targetSwAddress: mostly(fc.constant(null), '192.0.2.7'), targetHwAddress: peerMac, ...denial},
);

const searches: Record<string, Arbitrary<unknown>>[] = [
  {addressBuffer: fc.option(peerIp, {freq: 2})},
  {bySwAddress: fc.constant(false), addressBuffer: fc.option(mostly(peerMac, zeroMac), {freq: 2})},
];
const finding = {refresh: fc.boolean(), entryLength: output, entryCount: output, entries: output};

const request = call('request', {
  targetSwAddress: mostly(peerIp, null, broadcastIp, '239.129.2.3'),
  event: mostly(event, null),
  targetHwAddress: mostly(fc.constant(undefined), undefined, null),
});

const traffic = (operation: Arbitrary<number>): Arbitrary<Step> =>
  fc
    .record({
      destination: mostly(fc.constantFrom(broadcastMac, twinMac), '02:00:00:00:00:09', '01:00:5e:00:00:01'),
      type: mostly(fc.constant(ip4Family.type), appleTalk),
      operation,
      senderHw: peerMac,
      senderSw: peerIp,
      targetSw: mostly(station, '192.0.2.9'),
    })
    .map(({destination, type, ...rest}) => {
      const frame = encodePacket(destination, {family: {...ip4Family, type}, targetHw: zeroMac, ...rest});
      return {receive: Buffer.concat([frame], 60).toString('hex')};
    });

const advance = fc.constantFrom(10, 120, 250, 490, 500, 1000, 2500).map(ms => ({advance: ms}));

const anyStep = weighted(
  [8, request],
  [7, advance],
  [4, traffic(fc.constant(arpOperations.reply))],
  [4, traffic(mostly(fc.constant(arpOperations.request), 3))],
  [5, call('find', ...searches.map(search => ({...search, ...finding})))],
  [4, addNormal],
  [2, addDenial],
  [2, call('cancel', {}, {targetSwAddress: mostly(peerIp, null), event: mostly(event, null)})],
  [2, reconfigure],
  [1, call('delete', ...searches)],
  [1, call('flush', {})],
  [1, call('destroyChild', {})],
);

// Requests and replies come independently of each other, so replies are lost, late, doubled and out of order.
export const steps: Arbitrary<Step[]> = fc
  .tuple(
    configure('a', fc.constant(ip4Family.type)),
    configure('b', fc.constantFrom(ip4Family.type, ip4Family.type, appleTalk)),
    fc.array(anyStep, {maxLength: 80, size: 'max'}),
  )
  .map(([a, b, rest]) => [a, b, ...rest]);
