// The reference player: the operations proposed for audio output in UEFI, on an HD Audio controller.
import {setTimeout as sleep} from 'node:timers/promises';
import {z} from 'zod';
import {type Duration, durationSchema} from '../../base/duration.ts';
import {InputError} from '../../base/errors.ts';
import type {RunStep} from '../../host/steps.ts';
import {keys, validate} from '../../input/validate.ts';
import type {At, OutOf} from '../../uefi/abi/type.ts';
import {EVENT, STATUS, struct} from '../../uefi/efi.ts';
import type {Stored} from '../../uefi/memory.ts';
import type {Status} from '../../uefi/status.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import {framesIn} from '../signal.ts';
import {channelsSchema, Sound} from '../sound.ts';
import {type OutputPath, openOutputPath} from './codec.ts';
import {type Allocate, allocator, type DmaBuffer} from './dma.ts';
import {Link, ringsSize} from './link.ts';
import {type PciIo, succeeded} from './registers.ts';
import {listSize, Stream, streamFormat, streamNumber} from './stream.ts';

const Token = struct({event: EVENT, status: STATUS});
export type AudioToken = Stored<OutOf<typeof Token>>;

type Result = {status: Status};
const success: Result = {status: 'EFI_SUCCESS'};

/** Below the lowest, one of QEMU's fetches is more than its mixer holds, and the stream never moves. */
const rates = {lowest: 8000, highest: 192_000};
/** More than QEMU holds between the DMA and the recording. */
const tailMs = 80;
const pollMs = 10;
const unitsPerMs = 10_000;

const loadSchema = z.union(
  [z.instanceof(Int16Array), z.custom<Sound>(value => value instanceof Sound)],
  'expected a sound, such as tone() or readWav(), or an Int16Array',
);
const startSchema = keys({
  token: z
    .custom<At>(value => Number.isInteger((value as At | null)?.address), 'expected a token')
    .optional(),
  timeout: durationSchema.optional(),
});

interface Playback {
  token: At | undefined;
  started: Promise<void>;
  /** Until this is set, a timer that fires is left over from the playback before. */
  isWatched?: boolean;
  /** Set by whoever ends it, before anything is awaited: the timer can fire in the middle of `stop()`. */
  status?: Status;
}

interface Parts {
  uefi: Uefi;
  wait: RunStep;
  allocate: Allocate;
  link: Link;
  path: OutputPath;
  stream: Stream;
  buffers: DmaBuffer[];
}

/** A status is a value, as in `vm.uefi`. Await each call before the next, except a blocking `start()`. */
export class HdaPlayer {
  readonly #parts: Parts;
  #timer = 0;
  #loaded: {buffer: DmaBuffer; length: number; channels: number} | undefined;
  #playback: Playback | undefined;
  #rate = 48_000;
  #volume = 100;
  #isMuted = false;
  #isClosed = false;

  private constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** @internal */
  static async open(uefi: Uefi, wait: RunStep, pci: PciIo): Promise<HdaPlayer> {
    await succeeded(
      'enabling the controller',
      pci.attributes({operation: 'EfiPciIoAttributeOperationEnable', attributes: ['MEMORY', 'BUS_MASTER']}),
    );
    const allocate = allocator(uefi, pci);
    const [rings, list] = [await allocate(ringsSize), await allocate(listSize)];
    if (!rings || !list) throw new InputError('The guest has no room for the player; give it more "memory".');
    const link = new Link(pci, rings);
    const {codec, descriptor} = await link.start(uefi);
    const path = await openOutputPath((node, verb) => link.send(codec, node, verb));
    const stream = new Stream(pci, descriptor, list);
    const player = new HdaPlayer({uefi, wait, allocate, link, path, stream, buffers: [rings, list]});
    const timer = uefi.bootServices.createEvent({
      type: ['EVT_TIMER', 'EVT_NOTIFY_SIGNAL'],
      notifyFunction: () => player.#onTimer(),
    });
    player.#timer = (await succeeded('CreateEvent()', timer)).event;
    await player.#setAmplifier();
    return player;
  }

  get isPlaying(): boolean {
    return this.#playback !== undefined;
  }

  /** Copies signed 16-bit samples into the guest. A sound also sets the sample rate to its own. */
  async load(samples: Sound | Int16Array, options: {channels?: 1 | 2 | undefined} = {}): Promise<Result> {
    validate(loadSchema, samples, 'load()');
    const given = validate(keys({channels: channelsSchema.optional()}), options, 'load()');
    if (this.#isBusy) return {status: 'EFI_NOT_READY'};
    const isSound = samples instanceof Sound;
    if (isSound && !isSupported(samples.rate)) return {status: 'EFI_UNSUPPORTED'};
    const channels = given.channels ?? (isSound ? samples.channels : 2);
    const pcm = isSound
      ? samples.convert({channels}).toPcm()
      : new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
    if (pcm.length === 0 || pcm.length % (2 * channels) !== 0) return {status: 'EFI_INVALID_PARAMETER'};
    const length = wholeBursts(pcm.length);
    const buffer = await this.#parts.allocate(length);
    if (buffer === undefined) return {status: 'EFI_OUT_OF_RESOURCES'};
    await buffer.write(0, pcm);
    await this.#loaded?.buffer.free();
    this.#loaded = {buffer, length, channels};
    if (isSound) this.#rate = samples.rate;
    return success;
  }

  /** The samples stay as they are, so another rate changes their pitch. */
  async setSampleRate(rate: number): Promise<Result> {
    if (this.#isBusy) return {status: 'EFI_NOT_READY'};
    if (!isSupported(validate(z.number(), rate, 'setSampleRate()'))) return {status: 'EFI_UNSUPPORTED'};
    this.#rate = rate;
    return success;
  }

  /** From 0 to 100, as a part of the amplifier's steps. It applies at once, also in mid-play. */
  async setVolume(volume: number): Promise<Result> {
    validate(z.number(), volume, 'setVolume()');
    if (volume < 0 || volume > 100) return {status: 'EFI_INVALID_PARAMETER'};
    this.#volume = volume;
    return this.#setAmplifier();
  }

  async setMute(isMuted: boolean): Promise<Result> {
    this.#isMuted = validate(z.boolean(), isMuted, 'setMute()');
    return this.#setAmplifier();
  }

  /** An `{EFI_EVENT Event; EFI_STATUS Status}` in the guest. Without `notify` its event can be checked or waited for. */
  async createToken(notify?: () => unknown): Promise<AudioToken> {
    const {bootServices, memory} = this.#parts.uefi;
    const created = bootServices.createEvent(
      notify ? {type: ['EVT_NOTIFY_SIGNAL'], notifyFunction: notify} : {},
    );
    return memory.allocate(Token, {event: (await succeeded('CreateEvent()', created)).event});
  }

  /** Plays what is loaded, and returns when it has ended; or at once with a token, which is signalled then. */
  async start(options: {token?: At | undefined; timeout?: Duration | undefined} = {}): Promise<Result> {
    const {token, timeout} = validate(startSchema, options, 'start()');
    const {uefi, path} = this.#parts;
    if (this.#isBusy) return {status: 'EFI_ALREADY_STARTED'};
    if (this.#loaded === undefined) return {status: 'EFI_NOT_READY'};
    const {buffer, length, channels} = this.#loaded;
    if (token !== undefined) {
      const {event} = await uefi.memory.read(token.address, Token);
      if (event === 0) return {status: 'EFI_INVALID_PARAMETER'};
      await uefi.memory.write(token.address, Token, {event, status: 'EFI_NOT_READY'});
    }
    const started = path
      .setFormat(streamFormat(this.#rate, channels) as number, streamNumber)
      .then(() => this.#run({address: buffer.deviceAddress, length}));
    const playback: Playback = {token, started};
    this.#playback = playback;
    await started;
    if (token !== undefined) {
      playback.isWatched = true;
      await this.#setTimer();
      return success;
    }
    await this.#untilEnd(() => playback.status !== undefined, timeout);
    await this.#finish(playback, 'EFI_SUCCESS');
    return {status: playback.status as Status};
  }

  /** The playback's own status, or its token's, becomes EFI_ABORTED. */
  async stop(): Promise<Result> {
    const wasPlaying = this.#isBusy && (await this.#finish(this.#playback as Playback, 'EFI_ABORTED'));
    return wasPlaying ? success : {status: 'EFI_NOT_STARTED'};
  }

  /** Stops, puts the controller in reset, and frees the player's memory. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    await this.stop();
    this.#isClosed = true;
    const {uefi, link, buffers} = this.#parts;
    await uefi.bootServices.closeEvent({event: this.#timer});
    await link.stop();
    for (const buffer of [...buffers, this.#loaded?.buffer]) await buffer?.free();
  }

  get #isBusy(): boolean {
    this.#checkOpen();
    return this.isPlaying;
  }

  #checkOpen(): void {
    if (this.#isClosed) throw new InputError('The player is closed; get another from vm.sound.player().');
  }

  async #setAmplifier(): Promise<Result> {
    this.#checkOpen();
    await this.#parts.path.setAmplifier(this.#volume / 100, this.#isMuted);
    return success;
  }

  #run(samples?: {address: number; length: number}): Promise<void> {
    const channels = this.#loaded?.channels ?? 2;
    const tail = wholeBursts(framesIn(tailMs, this.#rate) * channels * 2);
    return this.#parts.stream.start(streamFormat(this.#rate, channels) as number, samples, tail);
  }

  /** Polls from the host, so that it works with the firmware's clock frozen. */
  #untilEnd(isOver: () => boolean, timeout?: Duration): Promise<void> {
    const poll = async (signal: AbortSignal): Promise<void> => {
      while (!isOver() && !(await this.#parts.stream.hasEnded())) await sleep(pollMs, undefined, {signal});
    };
    return this.#parts.wait('waiting for the reference player to finish', poll, {timeout});
  }

  /** Set anew each time, or a slow host would leave the guest no time between two callbacks. */
  async #setTimer(): Promise<void> {
    const triggerTime = 2 * pollMs * unitsPerMs;
    await this.#parts.uefi.bootServices.setTimer({event: this.#timer, type: 'TimerRelative', triggerTime});
  }

  async #onTimer(): Promise<void> {
    const playback = this.#playback;
    if (!playback?.isWatched || playback.status !== undefined) return;
    if (await this.#parts.stream.hasEnded()) await this.#finish(playback, 'EFI_SUCCESS');
    else await this.#setTimer();
  }

  /** False if someone else has ended it. */
  async #finish(playback: Playback, status: Status): Promise<boolean> {
    if (playback.status !== undefined) return false;
    playback.status = status;
    const {uefi, stream} = this.#parts;
    await playback.started;
    await stream.stop();
    if (status === 'EFI_ABORTED') {
      // The codec still holds a few samples, which would be a click at the start of the next sound.
      await this.#run();
      await this.#untilEnd(() => false);
      await stream.stop();
    }
    this.#playback = undefined;
    if (playback.token !== undefined) {
      const {event} = await uefi.memory.read(playback.token.address, Token);
      await uefi.memory.write(playback.token.address, Token, {event, status});
      await uefi.bootServices.signalEvent({event});
    }
    return true;
  }
}

export function isSupported(rate: number): boolean {
  return rate >= rates.lowest && rate <= rates.highest && streamFormat(rate, 2) !== undefined;
}

/** Controllers fetch 128 bytes at a time. */
const wholeBursts = (size: number): number => Math.ceil(size / 128) * 128;
