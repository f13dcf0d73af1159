// What can be expected of a sound.

import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {parsedByKind} from '../input/by-kind.ts';
import {keys} from '../input/validate.ts';

/** A value, which is met within the usual tolerance, or limits. */
export type Range<T = number> = T | {min?: T | undefined; max?: T | undefined};

export interface ChannelExpectation {
  /** In Hz, within 1%. */
  frequency?: Range | undefined;
  /** RMS in dBFS, within 1 dB. A sine that reaches full scale has 0. */
  level?: Range | undefined;
  /** From the first audible sample to the last, within 10 ms. */
  duration?: Range<Duration> | undefined;
  /** The number of silent stretches in between. */
  gaps?: Range | undefined;
}

/** `Reference` is how a sound to compare with is given. */
export interface Expectation<Reference = unknown> extends ChannelExpectation {
  silent?: true | undefined;
  left?: ChannelExpectation | 'silent' | undefined;
  right?: ChannelExpectation | 'silent' | undefined;
  /** The left level less the right one, within 1 dB. */
  balance?: Range | undefined;
  matches?: Reference | undefined;
  /** How far any 20 ms may differ from the reference, in dB. The default is -20. */
  difference?: number | undefined;
  /** What counts as a gap. The default is 5 ms. */
  shortestGap?: Duration | undefined;
  /** Samples up to this many dBFS are silence. The default is -60. */
  floor?: number | undefined;
  /** Only this part is checked. Both count from the first audible sample. */
  start?: Duration | undefined;
  end?: Duration | undefined;
}

function range<T>(value: z.ZodType<T>): z.ZodOptional<z.ZodType<Range<T>>> {
  const limits = keys({min: value.optional(), max: value.optional()}).refine(
    ({min, max}) => min !== undefined || max !== undefined,
    'give min, max or both',
  );
  return parsedByKind<Range<T>>(input => (typeof input === 'object' ? limits : value)).optional();
}

export const hertz = z.number('expected a number of Hz, such as 440').positive('must be above 0 Hz');
export const dbfs = z
  .number('expected a number of dBFS, such as -12')
  .max(6, 'levels count down from 0 dBFS, which is full scale; write -12, not 12');
const decibels = z.number('expected a number of dB');

type ExpectationShape<Reference> = {[Key in keyof Expectation]-?: z.ZodType<Expectation<Reference>[Key]>};

/** YAML has its own kinds of duration and of reference. */
export function expectationShape<Reference>(
  reference: z.ZodType<Reference>,
  duration: z.ZodType<Duration> = durationSchema,
): ExpectationShape<Reference> {
  const common = {
    frequency: range(hertz),
    level: range(dbfs),
    duration: range(duration),
    gaps: range(z.int('expected a number of gaps, such as 0').min(0)),
  };
  const silent = z.literal('silent', 'expected "silent", or checks such as {frequency: 440}');
  const channel = parsedByKind<ChannelExpectation | 'silent'>(input =>
    typeof input === 'object' ? keys(common) : silent,
  ).optional();
  return {
    ...common,
    silent: z.literal(true, 'leave it out to expect a sound').optional(),
    left: channel,
    right: channel,
    balance: range(decibels),
    matches: reference.optional(),
    difference: decibels.max(0, 'must be below 0 dB, such as -20').optional(),
    shortestGap: duration.optional(),
    floor: dbfs.optional(),
    start: parsedByKind<Duration>(input => (input === 0 ? z.literal(0) : duration)).optional(),
    end: duration.optional(),
  };
}
