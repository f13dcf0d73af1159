// Generated steps for IP4. RawData is left out: edk2 ASSERTs when such a child shares a datagram with another.
// So is the address 0.0.0.0: a fragment that is refused at once leaks its token (scenarios/oracle/ip4-leak.ts).
import fc from 'fast-check';
import {zeroIp} from '../../net/packets/address.ts';
import {dataTypes} from '../../uefi/protocols/ip4-config2.ts';
import {type Fields, some, weighted} from '../model/arbitraries.ts';
import type {Step, Values} from '../model/model.ts';
import {hostMask} from './addresses.ts';
import {
  arpReply,
  broadcasts,
  far,
  gateways,
  groups,
  neighbours,
  options,
  own,
  pattern,
  protocol,
  traffic,
} from './traffic.ts';

const {constant, constantFrom} = fc;

const all = (fields: Fields): fc.Arbitrary<Values> => some(fields, Object.keys(fields));
const merged = (...parts: fc.Arbitrary<Values>[]): fc.Arbitrary<Values> =>
  fc.tuple(...parts).map(values => Object.assign({}, ...values));
const mostly = <T>(usual: fc.Arbitrary<T>, ...rare: T[]): fc.Arbitrary<T> =>
  weighted([12, usual], [1, constantFrom(...rare)]);
const calling = (call: string, input: fc.Arbitrary<Values>): fc.Arbitrary<Step[]> =>
  input.map(input => [{call, input}]);

const subnetMask = '255.255.255.0';
const child = constantFrom('a', 'a', 'a', 'b', 'b', 'c');
const onChild = (name: string, ...inputs: fc.Arbitrary<Values>[]): fc.Arbitrary<Step[]> =>
  calling(`Ip4.${name}`, merged(all({child}), ...inputs));

const station = mostly<Values>(
  weighted<Values>(
    [6, all({stationAddress: constantFrom(own[0], ...own), subnetMask: constant(subnetMask)})],
    [3, constant({useDefaultAddress: true})],
    [1, constant({stationAddress: own[1], subnetMask: hostMask})],
  ),
  {stationAddress: broadcasts[1], subnetMask},
  {stationAddress: groups[0], subnetMask},
  {stationAddress: own[0], subnetMask: '255.0.255.0'},
);
const header = {
  typeOfService: constant(0x10),
  timeToLive: constantFrom(1, 64),
  doNotFragment: mostly(constant(false), true),
};
const filters = some(
  {
    defaultProtocol: mostly(protocol, 1),
    acceptAnyProtocol: fc.boolean(),
    acceptIcmpErrors: fc.boolean(),
    acceptBroadcast: fc.boolean(),
    acceptPromiscuous: mostly(constant(false), true),
    receiveTimeout: constantFrom(0, 0, 2_000_000),
    transmitTimeout: mostly(constant(0), 1_000_000),
    ...header,
  },
  ['defaultProtocol'],
);
const configure = onChild('configure', all({ipConfigData: merged(station, filters)}));
const restart = fc
  .tuple(child, merged(station, filters))
  .map(([child, config]) =>
    [null, config].map(ipConfigData => ({call: 'Ip4.configure', input: {child, ipConfigData}})),
  );

const route = merged(
  mostly<Values>(
    constantFrom(
      {},
      {},
      {subnetAddress: '203.0.113.0', subnetMask},
      {subnetAddress: '203.0.113.128', subnetMask: '255.255.255.128'},
      {subnetAddress: '192.0.2.0', subnetMask},
    ),
    {subnetAddress: far[0], subnetMask},
    {subnetMask: '0.255.0.0'},
    {subnetMask: null},
  ),
  all({
    gatewayAddress: mostly<string>(constantFrom(...gateways, zeroIp), far[0], broadcasts[1], '192.0.2.0'),
    deleteRoute: constantFrom(false, false, true),
  }),
);

const bytes = (length: number): string => pattern(length, length).toString('hex');
const overrideData = some({
  sourceAddress: mostly<string>(constantFrom(...own), groups[0], broadcasts[1]),
  gatewayAddress: mostly<string>(constantFrom(...gateways), far[0]),
  protocol,
  ...header,
});
const txData = some(
  {
    destinationAddress: weighted<string>(
      [5, constantFrom(...neighbours, ...far)],
      [1, constantFrom(...broadcasts, groups[0])],
    ),
    data: mostly<unknown>(
      constantFrom(bytes(1), bytes(20), [bytes(3), bytes(5)]),
      ...[1480, 1481, 3100].map(bytes),
      [],
      [''],
    ),
    options: mostly(options, '9401'),
    overrideData: weighted<unknown>([3, constant(null)], [1, overrideData]),
  },
  ['destinationAddress', 'data'],
);
const [sendToken, receiveToken] = [constantFrom('t1', 't2', 't3'), constantFrom('r1', 'r2', 'r3')];
const transmit = onChild(
  'transmit',
  all({token: mostly<unknown>(sendToken, null), txData: mostly<unknown>(txData, null)}),
);
const receive = onChild('receive', all({token: mostly<unknown>(receiveToken, null)}));

const type = (name: string): fc.Arbitrary<string> => constant(`Ip4Config2DataType${name}`);
const dataType = mostly<unknown>(constantFrom(...Object.keys(dataTypes)), 9);
const addresses = mostly<unknown>(
  constantFrom([gateways[0]], [...gateways], null),
  [broadcasts[0]],
  [groups[0]],
);
const manual = all({
  address: mostly<string>(constantFrom(...own), broadcasts[1]),
  subnetMask: mostly(constant(subnetMask), hostMask),
});
const setData = calling(
  'Ip4Config2.setData',
  weighted(
    [4, all({dataType: type('ManualAddress'), data: mostly<unknown>(manual, null)})],
    [3, all({dataType: type('Gateway'), data: addresses})],
    [1, all({dataType: type('DnsServer'), data: addresses})],
    [
      2,
      all({
        dataType: type('Policy'),
        data: mostly<unknown>(constant('Ip4Config2PolicyStatic'), 'Ip4Config2PolicyDhcp', 7),
      }),
    ],
  ),
);
const config2 = weighted(
  [4, setData],
  [2, calling('Ip4Config2.getData', some({dataType, dataSize: constantFrom(0, 200)}, ['dataType']))],
  ...['registerDataNotify', 'unregisterDataNotify'].map((name): [number, fc.Arbitrary<Step[]>] => [
    1,
    calling(`Ip4Config2.${name}`, all({dataType, event: mostly<unknown>(constant('changed'), null)})),
  ]),
);

const withDefaults: Step[] = [
  {
    call: 'Ip4Config2.setData',
    input: {dataType: 'Ip4Config2DataTypeManualAddress', data: {address: own[0], subnetMask}},
  },
  {call: 'Ip4Config2.setData', input: {dataType: 'Ip4Config2DataTypeGateway', data: [gateways[0]]}},
];

const wait = weighted(
  [12, constantFrom(10, 500, 1000, 2000)],
  [2, constant(11_000)],
  [1, constantFrom(60_000, 122_000)],
);
const joined = (...runs: fc.Arbitrary<Step[]>[]): fc.Arbitrary<Step[]> =>
  fc.tuple(...runs).map(each => each.flat());

const ordinary: fc.Arbitrary<Step[]> = weighted(
  [3, configure],
  [2, restart],
  [1, fc.oneof(onChild('configure'), onChild('destroyChild'), onChild('poll'))],
  [2, onChild('getModeData')],
  [4, onChild('routes', route)],
  [
    3,
    onChild(
      'groups',
      all({
        joinFlag: constantFrom(true, true, false),
        groupAddress: mostly<unknown>(constantFrom(...groups), null, own[0]),
      }),
    ),
  ],
  [9, transmit],
  [
    3,
    joined(
      transmit,
      constantFrom(...neighbours).map(each => arpReply(each)),
    ),
  ],
  [4, receive],
  [6, joined(receive, traffic)],
  [6, traffic],
  [2, onChild('cancel', all({token: fc.oneof(sendToken, receiveToken, constant(null))}))],
  [3, config2],
  [1, constant(withDefaults)],
  [5, wait.map(advance => [{advance}])],
);

// Seldom, since an e1000 needs half a second to get its link back.
const unplugged = fc
  .array(ordinary, {minLength: 1, maxLength: 8})
  .map((runs): Step[] => [{call: 'cable.pull'}, ...runs.flat(), {call: 'cable.plug'}]);

export const steps: fc.Arbitrary<Step[]> = weighted([60, ordinary], [1, unplugged]);

/** What a run starts with, so that its first calls find started children. */
export const opening: Step[] = ['a', 'b'].map(child => ({
  call: 'Ip4.configure',
  input: {child, ipConfigData: {stationAddress: own[0], subnetMask, defaultProtocol: 17, timeToLive: 64}},
}));
