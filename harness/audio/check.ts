// Judges a sound. Each fault is one line with the expected and the measured value.

import {type Duration, milliseconds} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import type {ChannelExpectation, Expectation, Range} from './expectation.ts';
import {match, type Surveyed} from './match.ts';
import {type ChannelMeasures, type Measures, measure, timing} from './measure.ts';
import {framesIn, part, picked, type Signal} from './signal.ts';
import {survey, usualFloor} from './survey.ts';

export const usualGapMs = 5;
const usualDifference = -20;
/** A sawtooth has 0.61, and each of two equal notes 0.5. */
const leastPurity = 0.55;
const swapped = 'left and right are swapped';
const sides = ['left', 'right'] as const;

interface Quantity {
  show(value: number): string;
  tolerance(value: number): number;
}

const rounded = (value: number): string =>
  Number.isFinite(value) ? String(Number(value.toFixed(1))) : `${value < 0 ? '-' : ''}∞`;
const hertz: Quantity = {show: value => `${rounded(value)} Hz`, tolerance: value => value / 100};
const dbfs: Quantity = {show: value => `${rounded(value)} dBFS`, tolerance: () => 1};
const decibels: Quantity = {show: value => `${rounded(value)} dB`, tolerance: () => 1};
const time: Quantity = {show: value => `${rounded(value)} ms`, tolerance: () => 10};
const count: Quantity = {show: String, tolerance: () => 0};

/** What is wrong with `measured`, if anything. */
function compare(name: string, quantity: Quantity, expected: Range | undefined, measured: number): string[] {
  if (expected === undefined) return [];
  const {show, tolerance} = quantity;
  const fault = (wanted: string): string[] => [`${name}: expected ${wanted}, measured ${show(measured)}`];
  if (typeof expected === 'number') {
    const slack = tolerance(expected);
    if (Math.abs(measured - expected) <= slack) return [];
    return fault(
      slack === 0
        ? show(expected)
        : `${show(expected)} ± ${(quantity === dbfs ? decibels : quantity).show(slack)}`,
    );
  }
  const {min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY} = expected;
  if (min > max) throw new InputError(`${name}: min is ${show(min)}, above max, ${show(max)}; swap them.`);
  // Also as it is shown, or a sine of 300 ms, whose first sample is zero, would be short of 300 ms.
  if ([measured, Number(measured.toFixed(1))].some(value => value >= min && value <= max)) return [];
  if (expected.min === undefined) return fault(`at most ${show(max)}`);
  return fault(expected.max === undefined ? `at least ${show(min)}` : `${show(min)} to ${show(max)}`);
}

function inMs(range: Range<Duration> | undefined): Range | undefined {
  const convert = (value: Duration | undefined): number | undefined =>
    value === undefined ? undefined : milliseconds(value);
  return typeof range === 'object' ? {min: convert(range.min), max: convert(range.max)} : convert(range);
}

function timingFaults(
  prefix: string,
  expected: ChannelExpectation,
  found: ReturnType<typeof timing>,
): string[] {
  const listed = found.gaps
    .slice(0, 5)
    .map(({startMs, durationMs}) => `${time.show(durationMs)} at ${time.show(startMs)}`);
  if (found.gaps.length > listed.length) listed.push('…');
  return [
    ...compare(`${prefix}duration`, time, inMs(expected.duration), found.durationMs),
    ...compare(`${prefix}gaps`, count, expected.gaps, found.gaps.length).map(fault =>
      listed.length === 0 ? fault : `${fault} (${listed.join(', ')})`,
    ),
  ];
}

function describe({silent, frequency, purity, level}: ChannelMeasures): string {
  if (silent) return 'silence';
  return `${purity < leastPurity ? 'sound' : hertz.show(frequency)} at ${dbfs.show(level)}`;
}

function channelFaults(
  expected: ChannelExpectation | 'silent' | undefined,
  found: ChannelMeasures,
): string[] {
  if (expected === undefined) return [];
  if (expected === 'silent')
    return found.silent ? [] : [`channel: expected silence, measured ${describe(found)}`];
  const {frequency, level} = expected;
  const mayBeSilent = frequency === undefined && typeof level === 'object' && level.min === undefined;
  if (found.silent && !mayBeSilent) {
    const wanted = typeof frequency === 'number' ? hertz.show(frequency) : 'sound';
    return [`channel: expected ${wanted}, measured silence`];
  }
  const pitch = compare('frequency', hertz, frequency, found.frequency);
  if (frequency !== undefined && found.purity < leastPurity) {
    const share = `${hertz.show(found.frequency)} has only ${Math.round(found.purity * 100)}% of the power`;
    pitch.push(`frequency: expected one tone, but ${share}; check each note with "start" and "end"`);
  }
  return [...pitch, ...compare('level', dbfs, level, found.level)];
}

function sideFaults({frequency, level, ...expected}: Expectation, found: Measures): string[] {
  const [left, right] = sides.map(side => {
    const own = expected[side];
    if (own === 'silent' || (own ?? frequency ?? level) === undefined) return own;
    return {frequency: own?.frequency ?? frequency, level: own?.level ?? level};
  });
  const [onLeft, onRight] = [channelFaults(left, found.left), channelFaults(right, found.right)];
  const shared = onLeft.filter(fault => onRight.includes(fault));
  const named = (side: string, faults: string[]): string[] =>
    faults.filter(fault => !shared.includes(fault)).map(fault => `${side} ${fault}`);
  const faults = [...shared, ...named('left', onLeft), ...named('right', onRight)];
  const crosswise = [...channelFaults(left, found.right), ...channelFaults(right, found.left)];
  return faults.length > 0 && crosswise.length === 0 ? [...faults, swapped] : faults;
}

function matchFaults(heard: Surveyed, wanted: Surveyed, name: string, limit: number): string[] {
  const {difference, firstMs, totalMs, isSwapped} = match(heard, wanted, limit);
  if (difference <= limit) return [];
  const where = `for ${time.show(totalMs)}, first at ${Math.round(firstMs)} ms of the reference`;
  const faults = compare(`difference from ${name}`, decibels, {max: limit}, difference).map(
    fault => `${fault}; too high ${where}`,
  );
  const [own, other] = [heard, wanted].map(({signal, survey}) => timing(signal, survey).durationMs);
  faults.push(...compare("duration against the reference's", time, other, own ?? 0));
  return isSwapped ? [...faults, swapped] : faults;
}

function chosenPart(whole: Signal, {start, end}: Expectation, floor: number): Signal {
  if (start === undefined && end === undefined) return whole;
  const [from, to] = [start ? milliseconds(start) : 0, end === undefined ? Infinity : milliseconds(end)];
  if (from >= to) throw new InputError(`"start" is ${time.show(from)}, which is not before "end".`);
  const first = survey(whole, floor).span.start;
  return part(whole, {start: first + framesIn(from, whole.rate), end: first + framesIn(to, whole.rate)});
}

export function faultsOf(
  whole: Signal,
  expected: Expectation,
  reference: (Surveyed & {name: string}) | undefined,
): string[] {
  const {floor = usualFloor, shortestGap = usualGapMs, difference = usualDifference} = expected;
  const signal = chosenPart(whole, expected, floor);
  const gapFrames = Math.max(1, framesIn(milliseconds(shortestGap), signal.rate));
  const surveyed = survey(signal, floor, gapFrames);
  const found = measure(signal, surveyed, floor);
  if (expected.silent) {
    if (found.silent) return [];
    const louder = found.left.level >= found.right.level ? found.left : found.right;
    const when = `for ${time.show(found.durationMs)} from ${time.show(found.startMs)} on`;
    const peak = `its peak is ${dbfs.show(louder.peak)}, and silence ends at ${dbfs.show(floor)}`;
    return [`expected silence, measured ${describe(louder)} ${when}; ${peak}`];
  }
  if (found.silent)
    return [`expected a sound, measured ${time.show((signal.frames * 1000) / signal.rate)} of silence`];

  const timingOfSides = sides.flatMap((side, index) => {
    const own = expected[side];
    if (typeof own !== 'object' || (own.duration ?? own.gaps) === undefined) return [];
    const alone = picked(signal, [index % signal.channels]);
    return timingFaults(`${side} `, own, timing(alone, survey(alone, floor, gapFrames)));
  });
  const faults = [
    ...sideFaults(expected, found),
    ...compare('balance (left less right)', decibels, expected.balance, found.left.level - found.right.level),
    ...timingFaults('', expected, found),
    ...timingOfSides,
    ...(reference ? matchFaults({signal, survey: surveyed}, reference, reference.name, difference) : []),
  ];
  return [...new Set(faults)];
}
