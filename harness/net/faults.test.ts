import test from 'ava';
import {InputError} from '../base/errors.ts';
import {network} from './network.ts';
import {attachPeer} from './testing/peer.ts';

async function pinger(t, options) {
  const lan = network(options);
  const peer = await attachPeer(t, lan);
  const ping = (...sequences) =>
    sequences.flatMap(sequence => peer.send({icmp: {sequence}})).map(({icmp}) => icmp.sequence);
  const recorded = () => lan.frames.map(({direction, icmp}) => `${direction} ${icmp.sequence}`);
  return {lan, peer, ping, recorded};
}

test('the record has what the guest sent and what it got, whatever the cable did', async t => {
  const fault = (direction, sequence, action) => ({when: {direction, icmp: {sequence}}, [action]: true});
  const faults = [
    fault('from-guest', 1, 'drop'),
    fault('to-guest', 2, 'drop'),
    fault('from-guest', 3, 'duplicate'),
    fault('to-guest', 4, 'reorder'),
  ];
  const {ping, recorded} = await pinger(t, {faults});
  t.deepEqual(ping(1, 2, 3, 4, 5), [3, 3, 5, 4]);
  t.is(recorded().join().replaceAll('-guest', ''), 'from 1,from 2,from 3,to 3,to 3,from 4,from 5,to 5,to 4');
});

test('damage on the cable is not blamed on the guest', async t => {
  const {lan, peer, ping} = await pinger(t, {faults: [{when: {icmp: {}}, change: {41: 9}}]});
  peer.send({arp: {}});
  t.deepEqual(ping(1), []);
  t.deepEqual([lan.frames.at(-1).defects, peer.findings], [[], []]);
  lan.setFaults([{when: {direction: 'to-guest'}, change: ({bytes}) => bytes.fill(9, 41, 42)}]);
  t.deepEqual(ping(1), [9]);
  t.like(lan.frames.at(-1).defects, [{field: 'icmp.checksum'}]);
});

test('a delayed frame comes later, and so does one that nothing overtakes', async t => {
  const when = sequence => ({direction: 'to-guest', icmp: {sequence}});
  const {lan, ping} = await pinger(t, {
    faults: [
      {when: when(1), delay: '5ms'},
      {when: when(3), reorder: true},
    ],
  });
  t.deepEqual(ping(1, 2), [2]);
  await lan.expectFrame(when(1));
  t.deepEqual(ping(3), []);
  await lan.expectFrame(when(3));
});

test('a seed picks the same frames each time, and about the share asked for', async t => {
  const faults = [{when: {direction: 'to-guest'}, probability: 0.25, drop: true}];
  const survivors = async seed => (await pinger(t, {seed, faults})).ping(...Array(200).keys());
  const first = await survivors(5);
  t.deepEqual(await survivors(5), first);
  t.notDeepEqual(await survivors(6), first);
  t.true(first.length > 130 && first.length < 170);
});

test('nothing crosses a link that is down, and other NICs go on', async t => {
  const {lan, ping} = await pinger(t);
  const other = await attachPeer(t, lan, {mac: '52:54:00:12:34:57', address: '192.0.2.101'});
  await lan.setLink('down', {nic: '52:54:00:12:34:56'});
  t.deepEqual(ping(1), []);
  t.is(other.send({icmp: {}}).length, 1);
  await lan.setLink('up');
  t.deepEqual(ping(2), [2]);
  await t.throwsAsync(lan.setLink('down', {nic: '52:54:00:00:00:00'}), {
    instanceOf: InputError,
    message: /no NIC has/,
  });
});

const toGuest = {direction: 'to-guest'};
for (const [title, faults, replies] of [
  ['an action strikes once', [{action: 'drop'}], [2, 3, 4, 5]],
  ['nth and times', [{action: 'drop', nth: 2, times: 2}], [1, 4, 5]],
  ['always', [{action: 'duplicate', nth: 4, times: 'always'}], [1, 2, 3, 4, 4, 5, 5]],
  ['a probability has no limit', [{action: 'drop', nth: 3, probability: 1}], [1, 2]],
  ['reorder', [{action: 'reorder', nth: 2}], [1, 3, 2, 4, 5]],
  ['delay', [{action: 'delay', duration: '1h'}], [2, 3, 4, 5]],
  ['change', [{action: 'change', change: {41: 9}, nth: 5}], [1, 2, 3, 4, 9]],
  ['nth counts a frame that is dropped', [{action: 'drop'}, {action: 'drop', nth: 2}], [3, 4, 5]],
  ['the short form has no limit', [{drop: true, skip: 2}], [1, 2]],
  [
    'skip does not count a frame that is dropped',
    [
      {drop: true, times: 1},
      {drop: true, skip: 1},
    ],
    [2],
  ],
]) {
  test(`counting frames: ${title}`, async t => {
    const {ping} = await pinger(t, {faults: faults.map(fault => ({when: toGuest, ...fault}))});
    t.deepEqual(ping(1, 2, 3, 4, 5), replies);
  });
}
