import test from 'ava';
import fc from 'fast-check';
import {cases} from '../../../scenarios/oracle/ip4-cases.ts';
import {quirkCases} from '../../../scenarios/oracle/ip4-quirk-cases.ts';
import {oracleTwin} from '../../index.ts';
import {ModelDifference} from '../twin/twin.ts';
import {quirks, statuses} from './index.ts';
import {opening, steps} from './steps.ts';
import {faults} from './testing/faults.ts';

let twin;
test.before(async () => {
  twin = await oracleTwin({subject: 'ip4'});
});
test.after.always(() => twin?.vm.stop());

const ownQuirks = () => twin.quirks.filter(name => name.startsWith('ip4-'));

test.serial('the shipped cases need no quirk, and reach the statuses that the table says', async t => {
  const reached = new Set();
  const watch = async (observing, name) => {
    const {status, events} = await observing;
    for (const each of [{call: name, status}, ...events])
      if (each.call) reached.add(`${each.call} ${each.status}`);
  };
  const watched = {
    receive: frame => watch(twin.receive(frame)),
    advance: time => watch(twin.advance(time)),
    call: (name, input) => watch(twin.call(name, input), name),
  };
  for (const [title, run] of Object.entries(cases)) {
    await twin.restart();
    await run(watched);
    t.deepEqual(ownQuirks(), [], title);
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
    t.deepEqual(ownQuirks(), [name]);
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
  await twin.restart();
  for (const step of [...opening, ...fc.sample(steps, {seed: 1, numRuns: 100, unbiased: true}).flat()])
    await t.notThrowsAsync(twin.step(step));
});

test.serial('a wrong step is refused with the cure', async t => {
  await twin.restart();
  await t.throwsAsync(twin.call('Ip4.transmitt'), {message: /did you mean "Ip4.transmit"/});
  await t.throwsAsync(twin.call('Ip4.routes', {gatewayAdress: '192.0.2.1'}), {
    message: /did you mean "gatewayAddress"/,
  });
  await t.throwsAsync(twin.call('Ip4.transmit', {txData: {data: 'hello'}}), {message: /hexadecimal/});
});
