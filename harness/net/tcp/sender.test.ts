import {install} from '@sinonjs/fake-timers';
import test from 'ava';
import {Sender} from './sender.ts';

function sending(t) {
  const clock = install({toFake: ['setTimeout', 'clearTimeout']});
  t.teardown(() => clock.uninstall());
  const sent = [];
  const emit = position => sent.push(position);
  const sender = new Sender({mss: 100, window: 5000, emit, inTurn: task => task(), isLossy: () => false});
  sender.write(Buffer.alloc(9000));
  let highest = sent.splice(0).at(-1);
  /** The positions that were sent a second time since the last call. */
  const repeats = () =>
    sent.splice(0).filter(position => {
      const isRepeat = position <= highest;
      highest = Math.max(highest, position);
      return isRepeat;
    });
  return {clock, repeats, ack: (position, window = 5000) => sender.acknowledge(position, window, true)};
}

test.serial('three duplicates repair a loss with no time-out, and window updates do not count', t => {
  const {ack, repeats} = sending(t);
  for (const window of [5100, 5200, 5300]) ack(0, window);
  t.deepEqual(repeats(), []);
  for (const position of [0, 0, 0, 400]) ack(position);
  t.deepEqual(repeats(), [0, 400]);
});

test.serial('a guest that was only slow gets one segment again, not the whole window', t => {
  const {ack, clock, repeats} = sending(t);
  clock.tick(2999);
  t.deepEqual(repeats(), []);
  clock.tick(1);
  for (const position of [100, 300, 800]) ack(position);
  t.deepEqual(repeats(), [0]);
});

test.serial('a window that was lost whole is sent again', t => {
  const {ack, clock, repeats} = sending(t);
  clock.tick(3000);
  for (const position of [100, 100]) ack(position);
  t.deepEqual(repeats().slice(0, 4), [0, 100, 200, 300]);
});
