import test from 'ava';
import fc from 'fast-check';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {signal} from './signal.ts';
import {readWav, Sound} from './sound.ts';
import {note, right, semitone, sharp, swapped, withGap} from './testing/signals.ts';
import {tone} from './tone.ts';

const faults = (t, sound, expected) =>
  t
    .throws(() => sound.check(expected), {instanceOf: FirmwareFailure})
    .message.split('\n  ')
    .slice(1);

const made = (seconds, sample, rate = 48_000) =>
  new Sound(
    signal({rate, channels: 1, frames: Math.round(seconds * rate), step: 2 ** -15}, ([samples], start) =>
      samples.forEach((_, index) => {
        samples[index] = sample((start + index) / rate);
      }),
    ),
    'it',
  );
const sine = (hertz, time) => Math.sin(2 * Math.PI * hertz * time);

test('the right signal passes every check', t => {
  t.notThrows(() => right().check({...note, balance: 6, gaps: 0, matches: right()}));
  t.notThrows(() => right().check({duration: {min: '300ms', max: '300ms'}}));
  t.notThrows(() => tone({duration: '1s'}).check({silent: true}));
});

test('a semitone off fails the frequency and the match', t => {
  t.deepEqual(faults(t, sharp(), note), ['left frequency: expected 440 Hz ± 4.4 Hz, measured 466.2 Hz']);
  t.regex(
    faults(t, sharp(), {matches: right()})[0],
    /^difference from the tone: expected at most -20 dB, measured \d/,
  );
});

test('swapped channels fail the sides, the balance and the match, and are named', t => {
  t.deepEqual(faults(t, swapped(), note), [
    'left frequency: expected 440 Hz ± 4.4 Hz, measured 660 Hz',
    'left level: expected -6 dBFS ± 1 dB, measured -12 dBFS',
    'right frequency: expected 660 Hz ± 6.6 Hz, measured 440 Hz',
    'right level: expected -12 dBFS ± 1 dB, measured -6 dBFS',
    'left and right are swapped',
  ]);
  t.deepEqual(faults(t, swapped(), {balance: {min: 3}}), [
    'balance (left less right): expected at least 3 dB, measured -6 dB',
  ]);
  t.is(faults(t, swapped(), {matches: right()}).at(-1), 'left and right are swapped');
});

test('a 50 ms gap fails the gaps and the match, and nothing else', t => {
  t.deepEqual(faults(t, withGap(), {...note, gaps: 0}), ['gaps: expected 0, measured 1 (50 ms at 125 ms)']);
  t.regex(faults(t, withGap(), {matches: right()})[0], /first at 1[0-2]\d ms of the reference/);
  t.notThrows(() => withGap().check({gaps: 0, shortestGap: '60ms'}));
});

test('a gap in one channel is found there', t => {
  const a = {frequency: 440, duration: '100ms'};
  const sound = tone([a, {...a, duration: '50ms', right: 'silent'}, a]);
  t.deepEqual(faults(t, sound, {gaps: 0, left: {gaps: 0}, right: {gaps: 0}}), [
    'right gaps: expected 0, measured 1 (50 ms at 100 ms)',
  ]);
});

test('a 50 ms gap is not lost in a long match', t => {
  const sweep = time => 0.5 * sine(200 + 20 * time, time);
  const holed = made(20, time => (time >= 15 && time < 15.05 ? 0 : sweep(time)), 8000);
  t.regex(
    faults(t, holed, {matches: made(20, sweep, 8000)})[0],
    /too high for [68]0 ms, first at 1(4|5)\d\d\d ms/,
  );
});

test('silence, level and duration fail with both values', t => {
  t.deepEqual(
    faults(t, tone([{duration: '1s'}, {frequency: 440, level: -50, duration: '100ms'}]), {silent: true}),
    [
      'expected silence, measured 440 Hz at -50 dBFS for 99.8 ms from 1000.1 ms on; its peak is -50 dBFS, and silence ends at -60 dBFS',
    ],
  );
  t.deepEqual(faults(t, tone({duration: '1s'}), {gaps: 0}), [
    'expected a sound, measured 1000 ms of silence',
  ]);
  t.deepEqual(faults(t, tone({frequency: 440, duration: '250ms'}), {level: -3, duration: '300ms'}), [
    'level: expected -3 dBFS ± 1 dB, measured -6 dBFS',
    'duration: expected 300 ms ± 10 ms, measured 250 ms',
  ]);
  t.deepEqual(faults(t, right(), {duration: {min: '1s', max: '2s'}, right: 'silent'}), [
    'right channel: expected silence, measured 660 Hz at -12 dBFS',
    'duration: expected 1000 ms to 2000 ms, measured 300 ms',
  ]);
});

test('a dead channel fails a frequency that names no side', t => {
  const sound = tone({frequency: 440, duration: '100ms', right: 'silent'});
  t.deepEqual(faults(t, sound, {frequency: 440}), ['right channel: expected 440 Hz, measured silence']);
  t.notThrows(() => sound.check({frequency: 440, right: 'silent'}));
});

test('two notes are no tone, but each is; a square wave with an offset is one', t => {
  const chime = tone([440, 660].map(frequency => ({frequency, duration: '200ms'})));
  t.regex(
    faults(t, chime, {frequency: {min: 400}})[0],
    /expected one tone, but .* has only (49|50)% of the power/,
  );
  const notes = [
    {end: '200ms', frequency: 440},
    {start: '200ms', frequency: 880},
  ];
  t.deepEqual(faults(t, chime, notes), [
    '200ms to the end: frequency: expected 880 Hz ± 8.8 Hz, measured 660 Hz',
  ]);
  t.notThrows(() => made(0.2, time => (sine(440, time) > 0 ? 0.9 : 0)).check({frequency: 440}));
});

test('a match fails a sound that is cut short, goes on, or has lost samples', t => {
  const fade = time => sine(500, time) * 0.5 * Math.exp(-3 * time);
  const matches = made(0.6, fade);
  t.regex(faults(t, made(0.5, fade), {matches})[1], /^duration against the reference's: expected 600 ms/);
  t.regex(faults(t, made(0.7, fade), {matches})[0], /first at (5[89]|60)\d ms/);
  const skipping = made(0.6, time => fade(time < 0.45 ? time : time + 0.0005));
  t.regex(faults(t, skipping, {matches})[0], /first at 4[34]\d ms/);
});

test('any tone is measured, and matches itself at any delay, gain and rate, but not a semitone higher', t => {
  const rate = fc.constantFrom(8000, 22_050, 44_100, 48_000);
  const property = fc.property(
    fc.record({hertz: fc.integer({min: 100, max: 3000}), ms: fc.integer({min: 60, max: 700}), rate}),
    fc.record({
      delay: fc.double({min: 0, max: 0.5, noNaN: true}),
      gain: fc.double({min: 0.02, max: 1, noNaN: true}),
    }),
    ({hertz, ms, rate}, {delay, gain}) => {
      const heard = made(1.3, time =>
        time >= delay && time < delay + ms / 1000 ? gain * sine(hertz, time - delay) : 0,
      );
      const reference = frequency => readWav(tone({frequency, duration: ms}, {rate}).toWav());
      heard.check({
        frequency: hertz,
        level: 20 * Math.log10(gain),
        duration: ms,
        gaps: 0,
        matches: reference(hertz),
      });
      t.throws(() => heard.check({matches: reference(hertz * semitone)}), {instanceOf: FirmwareFailure});
    },
  );
  fc.assert(property, {seed: 1, numRuns: 12});
});

test('a wrong expectation is refused with its cure', t => {
  for (const [expected, message] of [
    [{frequenzy: 440}, /did you mean "frequency"/],
    [{left: {levl: -6}}, /left: unknown key "levl"; did you mean "level"/],
    [{level: 12}, /write -12, not 12/],
    [{level: {}}, /give min, max or both/],
    [{frequency: {min: 500, max: 400}}, /swap them/],
    [{start: '2s', end: '1s'}, /not before "end"/],
    [{silent: true, frequency: 440}, /goes with no other check/],
    [{difference: -10}, /needs "matches"/],
    [{matches: tone({duration: '1s'})}, /is silent/],
    [{matches: 'absent.wav'}, /Cannot read .*absent\.wav/],
    [[], /checks nothing/],
  ])
    t.throws(() => right().check(expected), {instanceOf: InputError, message});
  t.throws(() => tone({frequency: 5000, duration: '1s'}, {rate: 8000}), {
    message: /needs a rate above 10000/,
  });
});
