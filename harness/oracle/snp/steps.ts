// Generated steps for the subject `snp`. NULL buffers are left out, since iPXE follows them, and so is
// WaitForPacket, since iPXE's trips an ASSERT.
import fc from 'fast-check';
import {broadcastMac, macBytes} from '../../net/packets/address.ts';
import {receiveFilterBits} from '../../uefi/protocols/simple-network.ts';
import {some, weighted} from '../model/arbitraries.ts';
import type {Step, Values} from '../model/model.ts';

const call = (name: string, input?: Values): Step => ({call: `SimpleNetwork.${name}`, ...(input && {input})});

const calling = (name: string, input: fc.Arbitrary<Values>): fc.Arbitrary<Step> =>
  input.map(values => call(name, values));

const NULL = fc.constant(null);
const groups = ['01:00:5e:00:00:01', '01:00:5e:7f:00:02', '33:33:00:00:00:01'];
const mac = fc.constantFrom('52:54:00:12:34:56', broadcastMac, '02:00:00:00:00:09', ...groups);
const protocol = fc.constantFrom(0x0800, 0x0806, 0x88b5);
const size = weighted([6, fc.integer({min: 14, max: 100})], [1, fc.constantFrom(60, 590, 1513, 1514)]);

const frameOf = (length: fc.Arbitrary<number>): fc.Arbitrary<string> =>
  fc.tuple(mac, protocol, length, fc.nat(255)).map(([destination, type, bytes, mark]) => {
    const header = [...macBytes(destination), ...macBytes('02:00:00:00:00:07'), type >> 8, type & 0xff];
    return Buffer.from(Array.from({length: bytes}, (_, at) => header[at] ?? (mark + at) & 0xff)).toString(
      'hex',
    );
  });

const arrival = frameOf(size).map((receive): Step => ({receive}));
const receive = calling(
  'receive',
  weighted<Values>(
    [3, fc.constant({})],
    [1, some({bufferSize: fc.nat(120), headerSize: NULL, srcAddr: NULL, destAddr: NULL, protocol: NULL})],
  ),
);
const transmit = calling(
  'transmit',
  weighted<Values>(
    [3, frameOf(size).map(buffer => ({buffer}))],
    [
      3,
      fc
        .tuple(frameOf(size), mac, protocol, some({srcAddr: mac}))
        .map(([buffer, destAddr, type, source]) => ({
          headerSize: 14,
          buffer,
          destAddr,
          protocol: type,
          ...source,
        })),
    ],
    [
      1,
      fc
        .tuple(
          frameOf(fc.constantFrom(60, 1, 13, 14, 1515)),
          some({headerSize: fc.constantFrom(14, 0, 13, 18), destAddr: mac, protocol}),
        )
        .map(([buffer, rest]) => ({buffer, ...rest})),
    ],
  ),
);
const getStatus = calling(
  'getStatus',
  weighted<Values>([2, fc.constant({})], [1, some({interruptStatus: NULL, txBuf: NULL})]),
);

const filters = fc.subarray(Object.keys(receiveFilterBits));
const setting = fc.oneof(
  calling(
    'receiveFilters',
    some({
      enable: filters,
      disable: filters,
      resetMCastFilter: fc.boolean(),
      mCastFilter: fc.subarray([...groups, '02:00:00:00:00:09']),
    }),
  ),
  calling('stationAddress', some({reset: fc.boolean(), new: mac})),
  calling('statistics', some({reset: fc.boolean()})),
  calling('statistics', some({reset: fc.boolean(), statisticsSize: fc.nat(240), statisticsTable: NULL})),
  calling(
    'mCastIpToMac',
    fc
      .constantFrom(
        '224.0.0.1',
        '239.255.255.250',
        '224.128.0.1',
        '192.0.2.1',
        '240.0.0.1',
        'ff02::1:ff12:3456',
        'fe80::1',
      )
      .map(ip => ({ip})),
  ),
  calling(
    'nvData',
    fc.tuple(fc.boolean(), fc.nat(8)).map(([readWrite, offset]) => ({readWrite, offset, buffer: '01020304'})),
  ),
);

const change = fc.constantFrom<Step>(
  ...['start', 'stop', 'initialize', 'reset', 'shutdown'].map(name => call(name)),
  call('initialize', {extraRxBufferSize: 4096}),
);
const ordinary = weighted<Step>([4, arrival], [5, receive], [4, transmit], [5, getStatus], [5, setting]);
const several = (step: fc.Arbitrary<Step>, maxLength: number): fc.Arbitrary<Step[]> =>
  fc.array(step, {minLength: 1, maxLength, size: 'max'});

/** What a run starts with, so that most of it is spent on an interface that works. */
export const opening: Step[] = [call('start'), call('initialize')];

// Changes of state and of the cable come in bursts and seldom, since an e1000 needs a second to get over one.
export const steps: fc.Arbitrary<Step[]> = weighted<Step[]>(
  [120, several(ordinary, 8)],
  [4, fc.integer({min: 10, max: 2000}).map(advance => [{advance}])],
  [
    1,
    several(weighted([1, change], [2, ordinary]), 40).map(run => [
      ...run.filter(step => 'call' in step),
      ...opening,
    ]),
  ],
  [1, several(ordinary, 8).map(run => [{call: 'cable.pull'}, ...run, {call: 'cable.plug'}])],
  [1, several(transmit, 80)],
  [1, several(getStatus, 80)],
);
