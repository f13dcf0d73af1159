import test from 'ava';
import fc from 'fast-check';
import {cases, quirkCases} from '../../../scenarios/oracle/arp-cases.ts';
import {oracleTwin} from '../../index.ts';
import {ModelDifference} from '../twin/twin.ts';
import {quirks, statuses} from './index.ts';
import {steps} from './steps.ts';
import {faults} from './testing/faults.ts';

let twin;
test.before(async () => {
  twin = await oracleTwin({subject: 'ip4'});
});
test.after.always(() => twin?.vm.stop());

test.serial('the shipped cases need no quirk, and reach the statuses that the table says', async t => {
  const reached = new Set();
  const watched = {
    receive: frame => twin.receive(frame),
    advance: time => twin.advance(time),
    call: async (name, input) => reached.add(`${name} ${(await twin.call(name, input)).status}`),
  };
  for (const [title, run] of Object.entries(cases)) {
    await twin.restart();
    await run(watched);
    t.deepEqual(twin.quirks, [], title);
  }
  const claimed = Object.entries(statuses).flatMap(([name, all]) =>
    Object.keys(all).flatMap(status => (all[status] === true ? `${name} ${status}` : [])),
  );
  t.deepEqual([...reached].sort(), claimed.sort());
});

test.serial('each quirk has a case that shows it alone', async t => {
  for (const {name} of quirks) {
    await twin.restart();
    await quirkCases[name](twin);
    t.deepEqual(twin.quirks, [name]);
  }
});

for (const [title, {plant, caughtBy, difference}] of Object.entries(faults)) {
  test.serial(`the shipped cases catch that ${title}`, async t => {
    await twin.restart();
    const undo = await plant(twin);
    t.teardown(() => undo?.());
    await t.throwsAsync(cases[caughtBy](twin), {instanceOf: ModelDifference, message: difference});
  });
}

test.serial('generated steps end with no difference', async t => {
  for (const run of fc.sample(steps, {seed: 1, numRuns: 4})) {
    await twin.restart();
    for (const step of run) await t.notThrowsAsync(twin.step(step));
  }
});

test.serial('a wrong step is refused with the cure', async t => {
  await twin.restart();
  await t.throwsAsync(twin.call('Arp.reqest'), {message: /did you mean "Arp.request"/});
  await t.throwsAsync(twin.call('Udp4.poll'), {message: /start with .*"Arp\."/});
  await t.throwsAsync(twin.call('Arp.add', {targetSwAddress: 'gateway'}), {message: /expected an address/});
  const [arp] = await twin.call('Arp.flush').then(() => twin.uefi.all('Arp'));
  await t.throwsAsync(arp.request({resolvedEvent: 1}), {message: /pass uefi.memory.allocate/});
});
