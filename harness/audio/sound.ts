// A sound as scenarios see it: a recording, a WAV file or a made-up tone.

import {basename} from 'node:path';
import {z} from 'zod';
import {type Duration, durationSchema, milliseconds} from '../base/duration.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {Workspace} from '../host/workspace.ts';
import {parsedByKind} from '../input/by-kind.ts';
import {inputPath} from '../input/host-files.ts';
import {keys, validate} from '../input/validate.ts';
import {faultsOf, usualGapMs} from './check.ts';
import {type Expectation, expectationShape} from './expectation.ts';
import type {Surveyed} from './match.ts';
import {type Measures, measure} from './measure.ts';
import {resampled} from './resample.ts';
import {framesIn, type Signal, withChannels} from './signal.ts';
import {survey, usualFloor} from './survey.ts';
import {encodePcm16, fileStore, memoryStore, parseWav, rates, wavHeader} from './wav.ts';

export const rateSchema = z
  .int('expected a sample rate in Hz, such as 44100')
  .min(rates.lowest)
  .max(rates.highest);
export const channelsSchema = z.literal([1, 2], 'expected 1 or 2');

/** A WAV file by its path or its bytes, or a sound. */
export type Reference = string | {from: string} | Uint8Array | Sound;

/** `frequency` and `level` must hold for each channel, unless `left` or `right` says otherwise. */
export interface SoundExpectation extends Expectation<Reference> {}

const referenceSchema = z.union(
  [
    z.string().min(1),
    keys({from: z.string().min(1)}),
    z.instanceof(Uint8Array),
    z.custom<Sound>(value => value instanceof Sound),
  ],
  'expected the path or the bytes of a WAV file, or a sound such as tone()',
);

const settings = ['silent', 'floor', 'start', 'end'];

/** One expectation, or a list of them, as for the notes of a chime. */
export function expectationsSchema(
  reference: z.ZodType<Reference>,
  duration?: z.ZodType<Duration>,
): z.ZodType<SoundExpectation | SoundExpectation[]> {
  const one = keys(expectationShape(reference, duration))
    .refine(
      given => !given.silent || Object.keys(given).every(key => settings.includes(key)),
      '"silent" goes with no other check; for one channel write left: "silent"',
    )
    .refine(given => given.difference === undefined || given.matches, '"difference" needs "matches"');
  const many = z.array(one).min(1, 'an empty list checks nothing');
  return parsedByKind<SoundExpectation | SoundExpectation[]>(input => (Array.isArray(input) ? many : one));
}

const checkSchema = expectationsSchema(referenceSchema);
const measureSchema = keys({floor: z.number().max(0).optional(), shortestGap: durationSchema.optional()});
export const formatSchema = keys({rate: rateSchema.optional(), channels: channelsSchema.optional()});

export class Sound {
  /** @internal */
  readonly signal: Signal;
  /** What messages call it. */
  readonly name: string;

  /** @internal */
  constructor(signal: Signal, name: string) {
    this.signal = signal;
    this.name = name;
  }

  get rate(): number {
    return this.signal.rate;
  }

  get channels(): 1 | 2 {
    return this.signal.channels;
  }

  /** With any silence at its ends. */
  get lengthMs(): number {
    return (this.signal.frames * 1000) / this.rate;
  }

  measure(options: Pick<SoundExpectation, 'floor' | 'shortestGap'> = {}): Measures {
    const {floor = usualFloor, shortestGap = usualGapMs} = validate(measureSchema, options, 'measure()');
    const gapFrames = Math.max(1, framesIn(milliseconds(shortestGap), this.rate));
    return measure(this.signal, survey(this.signal, floor, gapFrames), floor);
  }

  /** Fails with every expected and measured value that differ. */
  check(expected: SoundExpectation | readonly SoundExpectation[]): void {
    prepareCheck(expected, 'check()')(this);
  }

  convert(format: {rate?: number | undefined; channels?: 1 | 2 | undefined}): Sound {
    const {rate = this.rate, channels = this.channels} = validate(formatSchema, format, 'convert()');
    return new Sound(resampled(withChannels(this.signal, channels), rate, 'sinc'), this.name);
  }

  /** Signed 16-bit samples, little-endian and interleaved. */
  toPcm(): Buffer {
    return encodePcm16(this.signal);
  }

  toWav(): Buffer {
    const pcm = this.toPcm();
    return Buffer.concat([wavHeader(this, pcm.length), pcm]);
  }
}

/** A path counts from the scenario's folder. The file is read as it is needed, so it must stay. */
export function readWav(file: Reference): Sound {
  const given = validate(referenceSchema, file, 'readWav()');
  if (given instanceof Sound) return given;
  if (given instanceof Uint8Array)
    return new Sound(parseWav(memoryStore('The given data', given)), 'the WAV data');
  const path = inputPath(Workspace.current.baseDir, typeof given === 'string' ? given : given.from);
  return new Sound(parseWav(fileStore(path)), basename(path));
}

export function readReference(reference: Reference): Surveyed & {name: string} {
  const {signal, name} = readWav(reference);
  const surveyed = survey(signal);
  if (surveyed.span.end > 0) return {signal, survey: surveyed, name};
  throw new InputError(
    `The reference, ${name}, is silent, so nothing can be aligned with it; expect silence.`,
  );
}

/** Refuses a wrong expectation or a damaged reference now, before anything is waited for. */
export function prepareCheck(given: unknown, caller: string): (sound: Sound) => void {
  const checks = [validate(checkSchema, given, caller)]
    .flat()
    .map(expected => ({expected, reference: expected.matches && readReference(expected.matches)}));
  return sound => {
    const faults = checks.flatMap(({expected, reference}) => {
      const {start, end} = expected;
      const shown = (time: Duration): string => (typeof time === 'number' ? `${time}ms` : time);
      const where =
        (start ?? end) === undefined ? '' : `${shown(start ?? 0)} to ${shown(end ?? 'the end')}: `;
      return faultsOf(sound.signal, expected, reference || undefined).map(fault => `  ${where}${fault}`);
    });
    if (faults.length > 0)
      throw new FirmwareFailure(`Not as expected in ${sound.name}:\n${faults.join('\n')}`);
  };
}
