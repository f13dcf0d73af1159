import test from 'ava';
import {Judge} from './judge.ts';

const quirk = {name: 'odd', implementations: ['iPXE']};
const model = {
  call(state, turn, name, {habit}) {
    state.habits[habit] ??= habit === 'odd' ? turn.quirk(quirk) : turn.pick(habit, [false, true]);
    if (name === 'note') state.noted = state.habits[habit];
    return name === 'show' ? {value: state.habits[habit], noted: state.noted} : {};
  },
};

function judging(implementation = 'iPXE') {
  const judge = new Judge(model, {habits: {}, noted: null}, [implementation]);
  const agrees = (call, habit, outputs = {}) =>
    judge.check({call, input: {habit}}, {outputs, events: [], frames: []}).length === 0;
  return {judge, agrees};
}

test('habits that have made no difference stay open, and do not multiply the states', t => {
  const {agrees} = judging();
  for (let habit = 0; habit < 40; habit++) t.true(agrees('ask', habit));
  t.true(agrees('show', 1, {value: true, noted: null}));
  t.true(agrees('show', 2, {value: false, noted: null}));
  t.false(agrees('show', 1, {value: false, noted: null}));
});

test('a habit that has left a trace stays tied to it', t => {
  const {agrees} = judging();
  agrees('note', 'a');
  t.false(agrees('show', 'a', {value: true, noted: false}));
  t.true(agrees('show', 'a', {value: true, noted: true}));
});

test('a quirk is reported once it has shown, and is taken only from who has it', t => {
  const {judge, agrees} = judging();
  agrees('ask', 'odd');
  t.deepEqual(judge.quirks, []);
  t.true(agrees('show', 'odd', {value: true, noted: null}));
  t.deepEqual(judge.quirks, [quirk]);
  t.false(judging('edk2').agrees('show', 'odd', {value: true, noted: null}));
});
