// Steps for what the guest plays. Each names its device by `id`, if the machine has several.
import {z} from 'zod';
import {dbfs} from '../../audio/expectation.ts';
import {isSupported} from '../../audio/hda/player.ts';
import {
  expectationsSchema,
  type Reference,
  rateSchema,
  readReference,
  readWav,
  type Sound,
} from '../../audio/sound.ts';
import {notesSchema, tone} from '../../audio/tone.ts';
import {InputError} from '../../base/errors.ts';
import type {Device} from '../../devices/device.ts';
import {keys} from '../../input/validate.ts';
import {isRecord, type Path} from './source.ts';
import {kind, type Place, type StepKind, text, timeout} from './step-kind.ts';
import {existing, yamlDuration} from './values.ts';

const device = text.optional();
const quiet = yamlDuration.optional();
export const file = z.union(
  [text, keys({from: text}).transform(({from}) => from)],
  'expected the path of a WAV file',
);
export const expectations = expectationsSchema(file, yamlDuration);
export const notes = notesSchema(yamlDuration);

const deviceOf = (id: string | undefined, {hardware, path}: Place): Device | undefined =>
  id === undefined ? undefined : hardware.find(id, [...path, 'device']);

/** A damaged file is refused with the scenario, before anything boots. */
function wavAt(name: Reference, path: Path, {source}: Place): Sound {
  const found = existing(source, String(name), path);
  return source.at(path, () => readWav(found));
}

export const soundSteps: Record<string, StepKind> = {
  expectSound: kind(
    {expectSound: z.unknown(), device, quiet, first: yamlDuration.optional(), timeout},
    ({expectSound, device, ...options}, place) => {
      const {source} = place;
      const path = [...place.path, 'expectSound'];
      const given = source.check(expectations, expectSound ?? {}, path);
      const expected = [given].flat().map((each, index) => {
        if (each.matches === undefined) return each;
        const at = [...path, ...(Array.isArray(given) ? [index] : []), 'matches'];
        const matches = wavAt(each.matches, at, place);
        source.at(at, () => readReference(matches));
        return {...each, matches};
      });
      if (expected.every(({silent}) => silent))
        throw source.refusal(path, 'this step waits for a sound; write "- expectSilence"');
      const chosen = deviceOf(device, place);
      return vm => vm.sound.expect(expected, {...options, device: chosen});
    },
  ),
  expectSilence: kind(
    {expectSilence: yamlDuration.nullable(), device, floor: dbfs.optional(), timeout},
    ({expectSilence, device, ...options}, place) => {
      const chosen = deviceOf(device, place);
      return vm => vm.sound.expectSilence({...options, quiet: expectSilence ?? undefined, device: chosen});
    },
  ),
  play: kind(
    {
      play: z.unknown(),
      device,
      rate: rateSchema.optional(),
      volume: z.number().min(0).max(100).optional(),
      timeout,
    },
    ({play, device, rate, volume = 100, timeout}, place) => {
      const {source} = place;
      const path = [...place.path, 'play'];
      if (rate !== undefined && !isSupported(rate))
        throw source.refusal(
          [...place.path, 'rate'],
          `HD Audio has no rate of ${rate} Hz; try 44100 or 48000`,
        );
      const isFile = typeof play === 'string' || (isRecord(play) && 'from' in play);
      const written = isFile ? undefined : source.check(notes, play, path);
      const sound = written
        ? source.at(path, () => tone(written, {rate}))
        : wavAt(source.check(file, play, path), path, place);
      const chosen = deviceOf(device, place);
      return async vm => {
        const player = await vm.sound.player({device: chosen});
        await player.setVolume(volume);
        const {status} = await player.load(
          sound.convert({rate: rate ?? (isSupported(sound.rate) ? sound.rate : 48_000)}),
        );
        if (status !== 'EFI_SUCCESS')
          throw new InputError(
            `Loading ${sound.name} gave ${status}; it is empty, or the guest needs more "memory".`,
          );
        await player.start({timeout});
        await player.close();
      };
    },
  ),
};
