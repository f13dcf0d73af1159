// Sines, to play and to compare with.

import {z} from 'zod';
import {type Duration, durationSchema, milliseconds} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {parsedByKind} from '../input/by-kind.ts';
import {keys, validate} from '../input/validate.ts';
import {dbfs, hertz} from './expectation.ts';
import {amplitudeOf, framesIn, lengthOf, signal, step16} from './signal.ts';
import {formatSchema, Sound} from './sound.ts';

interface Voice {
  frequency?: number | undefined;
  /** In dBFS. The default is -6. */
  level?: number | undefined;
}

/** One without a frequency is a rest. `left` and `right` say how a channel differs. */
export interface Note extends Voice {
  duration: Duration;
  left?: Voice | 'silent' | undefined;
  right?: Voice | 'silent' | undefined;
}

const usualLevel = -6;
const voiceShape = {frequency: hertz.optional(), level: dbfs.optional()};
const side = parsedByKind<Voice | 'silent'>(input =>
  typeof input === 'object' ? keys(voiceShape) : z.literal('silent'),
).optional();

export function notesSchema(duration: z.ZodType<Duration>): z.ZodType<Note | Note[]> {
  const note = keys({...voiceShape, duration, left: side, right: side});
  return parsedByKind<Note | Note[]>(input => (Array.isArray(input) ? z.array(note).min(1) : note));
}

/** One note, or several in a row. The default format is 48 kHz stereo. */
export function tone(
  notes: Note | readonly Note[],
  format: {rate?: number | undefined; channels?: 1 | 2 | undefined} = {},
): Sound {
  const {rate = 48_000, channels = 2} = validate(formatSchema, format, 'tone()');
  let frames = 0;
  const placed = [validate(notesSchema(durationSchema), notes, 'tone()')].flat().map(note => {
    if (channels === 1 && (note.left ?? note.right) !== undefined)
      throw new InputError('tone(): "left" and "right" need two channels.');
    const voices = [note.left, note.right].map(own => {
      const {frequency = 0, level = usualLevel} = own === 'silent' ? {} : {...note, ...own};
      if (frequency >= rate / 2)
        throw new InputError(`tone(): ${frequency} Hz needs a rate above ${2 * frequency}, not ${rate}.`);
      return {speed: (2 * Math.PI * frequency) / rate, amplitude: amplitudeOf(level)};
    });
    const start = frames;
    frames += framesIn(milliseconds(note.duration), rate);
    return {start, end: frames, voices};
  });
  const sines = signal({rate, channels, frames, step: step16}, (block, first) => {
    for (const {start, end, voices} of placed) {
      const last = Math.min(end, first + lengthOf(block));
      for (const [channel, samples] of block.entries()) {
        const {speed = 0, amplitude = 0} = voices[channel] ?? {};
        for (let frame = Math.max(start, first); frame < last; frame++)
          samples[frame - first] = amplitude * Math.sin(speed * (frame - start));
      }
    }
  });
  return new Sound(sines, 'the tone');
}
