// The model alone, where it does what the specifications say and edk2 does not.
import test from 'ava';
import {cases} from '../../../scenarios/oracle/ip4-cases.ts';
import {quirkCases} from '../../../scenarios/oracle/ip4-quirk-cases.ts';
import {milliseconds} from '../../base/duration.ts';
import {buildFrames, checkDescription} from '../../net/description.ts';
import {FrameDecoder} from '../../net/frame.ts';
import {play} from '../model/judge.ts';
import {initialStack, stackModel} from '../stack/model.ts';

const mac = '52:54:00:12:34:56';

/** Gives the effects of each step, with the frames decoded. */
async function run(steps) {
  const state = initialStack(mac);
  const decoder = new FrameDecoder(mac);
  const all = [];
  const step = each => {
    const {frames, ...rest} = play(stackModel, state, each);
    all.push({
      ...rest,
      frames: frames.flatMap(sending => sending.frames).map(bytes => decoder.decode(bytes, 'from-guest', 0)),
    });
  };
  const around = {guestAddress: '192.0.2.100', macOf: () => mac, nextIdentification: () => all.length};
  await steps({
    call: (call, input) => step({call, input}),
    advance: time => step({advance: milliseconds(time)}),
    receive: frame =>
      buildFrames(checkDescription(frame), around).map(bytes => step({receive: bytes.toString('hex')})),
  });
  return all;
}
const last = async name => (await run(quirkCases[name])).at(-1);

test('it sends no frame with a defect', async t => {
  const frames = [];
  for (const steps of Object.values(cases)) frames.push(...(await run(steps)).flatMap(each => each.frames));
  // The cases' data has no UDP header.
  const defects = frames.flatMap(each => each.defects).filter(({field}) => !field.startsWith('udp.'));
  t.true(frames.length > 50);
  t.deepEqual(defects, []);
});

test('it follows a redirect, and a better route', async t => {
  for (const name of ['ip4-ignores-redirects', 'ip4-stale-route-cache'])
    t.like((await last(name)).frames, [{arp: {targetIp: '192.0.2.2'}}], name);
});

test('it answers an IGMP query', async t => {
  t.like((await last('ip4-ignores-igmp')).frames, [
    {ip4: {protocol: 'igmp', destination: '239.1.2.3', timeToLive: 1}},
  ]);
});

test('it tells the sender of a datagram that stays incomplete', async t => {
  const all = await run(async twin => {
    await twin.call('Ip4.configure', {
      ipConfigData: {stationAddress: '192.0.2.100', subnetMask: '255.255.255.0'},
    });
    await twin.receive({arp: {}});
    await twin.receive({ip4: {protocol: 17, moreFragments: true, payload: '0123456789abcdef'}});
    await twin.advance('122s');
  });
  const [{icmp}] = all.at(-1).frames;
  t.like(icmp, {type: 'time-exceeded', code: 1});
  t.is(icmp.payload.subarray(20).toString(), '01234567');
});
