// `vm.sound`: what the guest plays.

import type {z} from 'zod';
import {type Duration, durationSchema, milliseconds} from '../base/duration.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {type Device, deviceSchema} from '../devices/device.ts';
import {keys, validate} from '../input/validate.ts';
import type {Machine} from '../machine/machine.ts';
import type {Uefi} from '../uefi/uefi.ts';
import {recorderOf} from './devices.ts';
import {dbfs} from './expectation.ts';
import {HdaPlayer} from './hda/player.ts';
import {Listener} from './listener.ts';
import type {Recorder} from './recorder.ts';
import {prepareCheck, Sound, type SoundExpectation} from './sound.ts';

interface DeviceChoice {
  /** Needed only if the machine has several. */
  device?: Device | undefined;
}

interface SilenceOptions extends DeviceChoice {
  /** How long the guest must play nothing, or silence. The default is 200 ms. */
  quiet?: Duration | undefined;
  /** Samples up to this many dBFS are silence. The default is -60. */
  floor?: number | undefined;
  timeout?: Duration | undefined;
}

interface ListenOptions extends SilenceOptions {
  /** Takes only so much of the sound, without waiting for its end. */
  first?: Duration | undefined;
}

export interface SoundOutput {
  /** All that has been played so far. */
  recording(options?: DeviceChoice): Promise<Sound>;
  /** Waits for a sound and for its end. Gives what was played since the last call that listened. */
  listen(options?: ListenOptions): Promise<Sound>;
  /** Listens, and checks what it heard. */
  expect(expected?: SoundExpectation | readonly SoundExpectation[], options?: ListenOptions): Promise<Sound>;
  /** Fails if anything was audible since the last call that listened, or is within `quiet` from now. */
  expectSilence(options?: SilenceOptions): Promise<Sound>;
  /** Resets an `intelHda()` controller, and gives the reference player for it. */
  player(options?: DeviceChoice): Promise<HdaPlayer>;
}

const usualQuiet = '200ms';
const choiceSchema = keys({device: deviceSchema.optional()});
const silenceShape = {
  ...choiceSchema.shape,
  quiet: durationSchema.optional(),
  floor: dbfs.optional(),
  timeout: durationSchema.optional(),
};
const silenceSchema = keys(silenceShape);
const listenSchema = keys({...silenceShape, first: durationSchema.optional()});

interface Output {
  device: Device;
  recorder: Recorder;
  slot: number;
}

export function createSoundOutput(machine: Machine, uefi: () => Uefi): SoundOutput {
  const {hardware, health} = machine;
  // Listed now, since they outlast the machine's hardware, and none can be plugged in later.
  const outputs = hardware.devices.flatMap((device): Output[] => {
    const {attachment, placement} = hardware.placed(device) ?? {};
    const slot = Number.parseInt(String(placement?.addr), 16);
    const recorder = attachment && recorderOf(attachment);
    return recorder ? [{device, recorder, slot}] : [];
  });

  const choose = (
    wanted: Device | undefined,
    among = outputs,
    kinds = 'intelHda() or usbAudio()',
  ): Output => {
    const [output, second] = among.filter(({device}) => wanted === undefined || device === wanted);
    if (second) throw new InputError('The machine has several sound devices; name one with "device".');
    if (output) return output;
    throw new InputError(
      wanted
        ? `"device" must be an ${kinds} of this machine, which this ${wanted.type} is not.`
        : `The machine has no ${kinds}; add one to its devices.`,
    );
  };

  /** If the machine was turned off, the recording is complete, and `action` gets no signal. */
  const step = async (
    title: string,
    action: (signal?: AbortSignal) => Promise<void>,
    options?: {timeout: Duration | undefined; explain(): string},
  ): Promise<void> => {
    if (!health.life.aborted) {
      try {
        return await machine.operate(title, action, options);
      } catch (error) {
        if (!machine.poweredOff) throw error;
      }
    }
    await machine.release();
    await machine.steps.run(title, () => action());
  };

  const listen = async (options: z.output<typeof listenSchema>): Promise<Sound> => {
    const {recorder} = choose(options.device);
    const quiet = milliseconds(options.quiet ?? usualQuiet);
    const first = options.first === undefined ? Infinity : milliseconds(options.first);
    const listener = new Listener(recorder, options.floor);
    const isDone = (isLive: boolean): boolean => {
      const isQuiet = !isLive || listener.hasRested(quiet) || listener.silenceMs >= quiet;
      if (listener.hasBegun) return isQuiet || listener.hasLasted(first);
      // A guest that has crashed, or has nothing to boot, may have played before, but will start nothing now.
      if (isQuiet) health.progress.throwIfAborted();
      return false;
    };
    await step(
      `waiting for a sound on ${recorder.id}`,
      signal => listener.until(() => isDone(signal !== undefined), signal),
      {timeout: options.timeout, explain: () => listener.explain()},
    );
    return new Sound(listener.take(first), `the sound of ${recorder.id}`);
  };

  const checked = (sound: Sound, check: (sound: Sound) => void): Promise<Sound> =>
    machine.steps.run(`checking ${sound.name}`, async () => {
      check(sound);
      return sound;
    });

  return {
    async recording(options = {}) {
      const {recorder} = choose(validate(choiceSchema, options, 'recording()').device);
      await step(`reading the recording of ${recorder.id}`, () => recorder.catchUp());
      return new Sound(recorder.signal, `the recording of ${recorder.id}`);
    },

    listen: async (options = {}) => listen(validate(listenSchema, options, 'listen()')),

    async expect(expected = {}, given = {}) {
      const check = prepareCheck(expected, 'expect()');
      const options = validate(listenSchema, given, 'expect()');
      const all = [expected].flat();
      if (all.every(({silent}) => silent))
        throw new InputError('expect() waits for a sound; use expectSilence().');
      return checked(await listen({floor: all[0]?.floor, ...options}), check);
    },

    async expectSilence(options = {}) {
      const {
        device,
        quiet = usualQuiet,
        floor,
        timeout,
      } = validate(silenceSchema, options, 'expectSilence()');
      const {recorder} = choose(device);
      const ms = milliseconds(quiet);
      const listener = new Listener(recorder, floor);
      const action = async (signal?: AbortSignal): Promise<void> => {
        await listener.until(() => true);
        if (signal === undefined) return;
        const total = listener.silenceMs + ms;
        await listener.until(
          () => listener.hasBegun || listener.hasRested(ms) || listener.silenceMs >= total,
          signal,
        );
      };
      await step(`listening to ${recorder.id}`, action, {timeout, explain: () => listener.explain()});
      const sound = new Sound(listener.take(), `the sound of ${recorder.id}`);
      return checked(sound, prepareCheck({silent: true, floor}, 'expectSilence()'));
    },

    async player(options = {}) {
      const controllers = outputs.filter(({device}) => device.type === 'intel-hda');
      const {recorder, slot} = choose(
        validate(choiceSchema, options, 'player()').device,
        controllers,
        'intelHda()',
      );
      const path = `PciRoot(0x0)/Pci(0x${slot.toString(16).toUpperCase()},0x0)`;
      const pci = (await uefi().all('PciIo')).find(({devicePath}) => devicePath === path);
      if (pci === undefined)
        throw new FirmwareFailure(`The firmware has no PciIo for ${recorder.id} at ${path}.`);
      const {entryBuffer} = await uefi().bootServices.openProtocolInformation({
        handle: pci.handle,
        protocol: 'PciIo',
      });
      if (entryBuffer.some(({attributes}) => attributes.includes('BY_DRIVER')))
        throw new InputError(
          `A driver manages ${recorder.id}; disconnect it before using the reference player.`,
        );
      return HdaPlayer.open(uefi(), machine.wait, pci);
    },
  };
}
