// Holds what the firmware did against what the model says. Events, and frames of different sendings, may come in any order.
import {isDeepStrictEqual} from 'node:util';
import {type Frame, FrameDecoder} from '../../net/frame.ts';
import {summariseFrame} from '../../net/summary.ts';
import {show} from '../../uefi/show.ts';
import {Allowed, type Effects, type Sending} from './model.ts';

export interface Difference {
  field: string;
  expected: string;
  actual: string;
}

const shortestFrame = 60;

export function exactly(frame: Buffer): Sending {
  const isIt = (actual: Buffer): boolean =>
    actual.length <= Math.max(frame.length, shortestFrame) && actual.subarray(0, frame.length).equals(frame);
  return {
    frames: [frame],
    claim: actual => (actual.some(isIt) ? actual.filter(isIt).slice(0, 1) : undefined),
  };
}

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !(value instanceof Uint8Array);

function compareValues(field: string, expected: unknown, actual: unknown): Difference[] {
  if (expected instanceof Allowed)
    return expected.accepts(actual) ? [] : [{field, expected: expected.description, actual: show(actual)}];
  if (
    isRecord(expected) &&
    isRecord(actual) &&
    (!Array.isArray(expected) || expected.length === actual.length)
  ) {
    return Object.entries(expected).flatMap(([key, value]) =>
      compareValues(field ? `${field}.${key}` : key, value, actual[key]),
    );
  }
  const isSame =
    expected instanceof Uint8Array && actual instanceof Uint8Array
      ? Buffer.compare(expected, actual) === 0
      : isDeepStrictEqual(expected, actual);
  return isSame ? [] : [{field, expected: show(expected), actual: show(actual)}];
}

function compareEvents(expected: Effects['events'], actual: Effects['events']): Difference[] {
  const left = [...actual];
  const differences = expected.flatMap(({event, ...details}) => {
    const index = left.findIndex(each => each.event === event);
    const field = `event ${event}`;
    return index < 0
      ? [{field, expected: `signalled ${show(details)}`, actual: 'not signalled'}]
      : compareValues(field, details, left.splice(index, 1)[0]);
  });
  return [
    ...differences,
    ...left.map(({event, ...details}) => ({
      field: `event ${event}`,
      expected: 'not signalled',
      actual: `signalled ${show(details)}`,
    })),
  ];
}

const decode = (bytes: Buffer): Frame => new FrameDecoder('').decode(bytes, 'from-guest', 0);
const summary = (bytes: Buffer): string => summariseFrame(decode(bytes)).replace(/^#?\d+\W+/, '');

/** By their decoded fields, without those that only follow from others. */
function compareFrame(expected: Buffer, actual: Buffer): Difference[] {
  const fields = (bytes: Buffer): unknown => {
    const {ethernet, arp, ip4, icmp} = decode(bytes);
    const isInnermost = arp === undefined && ip4 === undefined;
    return {
      ethernet: isInnermost ? ethernet : {...ethernet, payload: undefined},
      arp,
      ip4: ip4 && {...ip4, identification: undefined, checksum: undefined, ...(icmp && {payload: undefined})},
      icmp: icmp && {...icmp, checksum: undefined},
    };
  };
  const differences = compareValues('frame', fields(expected), fields(actual));
  return differences.length > 0
    ? differences
    : [{field: 'frame', expected: expected.toString('hex', 0, 64), actual: actual.toString('hex', 0, 64)}];
}

function compareFrames(expected: readonly Sending[], actual: readonly Buffer[]): Difference[] {
  let left = actual;
  const missing = expected.flatMap(({frames, claim}) => {
    const claimed = claim(left);
    left = left.filter(frame => !claimed?.includes(frame));
    return claimed === undefined ? frames : [];
  });
  const [[wanted], [found]] = [missing, left];
  if (wanted !== undefined && found !== undefined && missing.length === left.length)
    return compareFrame(wanted, found);
  return [
    ...missing.map(frame => ({field: 'frame', expected: summary(frame), actual: 'not sent'})),
    ...left.map(frame => ({field: 'frame', expected: 'not sent', actual: summary(frame)})),
  ];
}

export function compareEffects(expected: Effects<Sending>, actual: Effects): Difference[] {
  return [
    ...compareValues('', expected.outputs, actual.outputs),
    ...compareEvents(expected.events, actual.events),
    ...compareFrames(expected.frames, actual.frames),
  ];
}
