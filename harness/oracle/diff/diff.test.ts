import test from 'ava';
import fc from 'fast-check';
import {play} from '../model/judge.ts';
import {snpModel} from '../snp/model.ts';
import {stoppedInterface} from '../snp/state.ts';
import {generate} from './generate.ts';
import {shrink} from './shrink.ts';
import {simplerSteps} from './simpler-steps.ts';

test('a seed gives the same runs, and more runs only add to them', t => {
  for (const subject of ['snp', 'ip4']) {
    const runs = (seed, count) => [...generate(subject, {seed, runs: count, steps: 50})];
    t.deepEqual(runs(1, 3).slice(0, 2), runs(1, 2));
    t.notDeepEqual(runs(1, 1), runs(2, 1));
    t.notDeepEqual(...runs(1, 2));
    t.deepEqual(
      runs(1, 2).map(run => run.length),
      [50, 50],
    );
  }
});

test('shrinking leaves just the steps that a fault needs', async t => {
  const all = Array.from({length: 200}, (_, index) => index);
  await fc.assert(
    fc.asyncProperty(fc.subarray(all.slice(0, -1), {maxLength: 6}), async needed => {
      const attempt = async steps => (needed.every(step => steps.includes(step)) ? steps : undefined);
      t.deepEqual(await shrink(all, attempt, () => false), [...needed, 199]);
    }),
    {seed: 1},
  );
});

test('shrinking leaves just the values that a fault needs, and then the steps', async t => {
  const txData = {destinationAddress: '192.0.2.1', data: ['ab'.repeat(64), 'cd'], options: '94040000'};
  const steps = [
    {call: 'Ip4.routes', input: {child: 'a'}},
    {advance: 64_000},
    {call: 'Ip4.transmit', input: {token: 't1', txData}},
  ];
  const attempt = async run => {
    const {data = [], destinationAddress, options} = run.at(-1).input?.txData ?? {};
    const isRouted = options === undefined || run[0].call === 'Ip4.routes';
    const isLate = run.some(({advance}) => advance >= 1000);
    return isRouted && isLate && destinationAddress && data[0]?.length >= 16 ? run : undefined;
  };
  t.deepEqual(await shrink(steps, attempt, () => false, simplerSteps), [
    {advance: 1000},
    {call: 'Ip4.transmit', input: {txData: {destinationAddress: '192.0.2.1', data: ['ab'.repeat(8)]}}},
  ]);
});

test("IP4's steps pull the cable, and plug it in again", t => {
  const [run] = generate('ip4', {seed: 1, runs: 1, steps: 500});
  const changes = run.filter(({call}) => call?.startsWith('cable.')).map(({call}) => call);
  t.deepEqual(changes.slice(0, 2), ['cable.pull', 'cable.plug']);
});

// Neither of QEMU's NICs has a driver that filters, so no run on firmware shows this.
test('left to itself, the SNP model is an interface that filters', t => {
  const own = '52:54:00:12:34:56';
  const state = stoppedInterface({
    permanentAddress: own,
    maxPacketSize: 1500,
    nvRamSize: 16,
    nvRamAccessSize: 2,
    receiveFilterMask: ['UNICAST', 'MULTICAST', 'BROADCAST', 'PROMISCUOUS'],
    maxMCastFilterCount: 2,
    macAddressChangeable: true,
  });
  const call = (name, input) => play(snpModel, state, {call: `SimpleNetwork.${name}`, input}).outputs;
  const [other, joined, group, broadcast] = [
    '02:00:00:00:00:09',
    '01:00:5e:00:00:01',
    '01:00:5e:00:00:02',
    'ff:ff:ff:ff:ff:ff',
  ];
  const heard = () =>
    [own, other, joined, group, broadcast].filter(mac => {
      play(snpModel, state, {receive: mac.replaceAll(':', '').padEnd(120, '0')});
      return call('receive').status === 'EFI_SUCCESS';
    });
  call('start');
  call('initialize');
  t.deepEqual(heard(), []);
  call('receiveFilters', {enable: ['UNICAST', 'MULTICAST'], mCastFilter: [joined]});
  t.deepEqual(heard(), [own, joined]);
  call('stationAddress', {new: other});
  call('receiveFilters', {enable: ['BROADCAST'], resetMCastFilter: true});
  t.deepEqual(heard(), [other, broadcast]);
  t.is(call('nvData', {readWrite: false, offset: 1, buffer: 'abcd'}).status, 'EFI_INVALID_PARAMETER');
  call('nvData', {readWrite: false, offset: 2, buffer: 'abcd'});
  t.is(call('nvData', {readWrite: true, bufferSize: 4}).buffer.usual, '0000abcd');
});
