import test from 'ava';
import {timelineLimits} from '../../reports/timeline.ts';
import {Timeline} from './timeline.ts';

const {first, last, textLength} = timelineLimits;

test('a flood keeps its start and its end, and costs no other kind its place', t => {
  const timeline = new Timeline();
  const nics = ['a', 'b'].map(device => timeline.track({machine: 1, kind: 'frame', device}));
  const serial = timeline.track({machine: 2, kind: 'serial'});
  const total = 5 * (first + last) + 7;
  let formatted = 0;
  for (let number = 0; number < total; number++) {
    const text = () => {
      formatted++;
      return String(number);
    };
    nics[Number(number % 3 === 0)](text, 100 + number);
  }
  serial('x'.repeat(2 * textLength), 100 + total / 2);

  const events = timeline.events(100);
  const numbers = (from, length) => Array.from({length}, (_, index) => String(from + index)).join();
  const texts = some => some.map(({text}) => text).join();
  t.is(texts(events.slice(0, first)), numbers(0, first));
  t.like(events[first], {kind: 'frame', omitted: total - first - last});
  t.deepEqual(events[first + 1], {
    ms: total / 2,
    machine: 2,
    kind: 'serial',
    text: `${'x'.repeat(textLength - 1)}…`,
  });
  t.is(texts(events.slice(first + 2)), numbers(total - last, last));
  t.is(formatted, first + last);
});
