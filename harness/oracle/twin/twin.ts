// A twin is a firmware's network protocol and our model of it, side by side. It gives each step (a call, a frame or
// some time) to both, and fails on any difference that is not a quirk, which is a known deviation of an implementation.
import {z} from 'zod';
import {type Duration, milliseconds} from '../../base/duration.ts';
import {FirmwareFailure} from '../../base/errors.ts';
import {keys, validate} from '../../input/validate.ts';
import {server} from '../../net/address-plan.ts';
import {buildFrames, checkDescription, type FrameDescription} from '../../net/description.ts';
import {type Frame, FrameDecoder} from '../../net/frame.ts';
import {show} from '../../uefi/show.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import type {Difference} from '../model/compare.ts';
import {Judge} from '../model/judge.ts';
import type {Effects, Quirk, Step, Values} from '../model/model.ts';
import type {Bench, Firmware, Subject} from './subject.ts';
import type {Tamperer, Wire} from './wire.ts';

/** What a twin needs of its machine. */
export interface TwinSite extends Omit<Bench, 'signal' | 'settle' | 'deliver' | 'setLink'> {
  /** The cable between the guest's NIC and the twin. */
  wire: Wire;
  /** Runs the action as a step of the scenario, with a title and a time-out. */
  step<T>(title: string, action: () => Promise<T>): Promise<T>;
  onQuirk(quirk: Quirk): void;
  /** Hears of each step that agreed with the model. */
  onStep(step: Step, effects: Effects): void;
}

/** What the firmware did: its outputs, with the events that it signalled and the frames that it sent. */
export type Observed = Values & {events: Effects['events']; frames: Frame[]};

/** The guest's IP address, to which a frame goes unless its description names another. */
const usualAddress = '192.0.2.100';

const stepSchemas = {
  call: keys({call: z.string(), input: z.record(z.string(), z.unknown()).optional()}),
  receive: keys({receive: z.string().regex(/^([\da-f]{2})+$/i, 'expected bytes in hexadecimal')}),
  advance: keys({advance: z.number().min(0)}),
};

function describeStep(step: Step): string {
  if ('call' in step) return `${step.call}(${step.input === undefined ? '' : show(step.input)})`;
  return 'receive' in step
    ? `receiving a frame of ${step.receive.length / 2} bytes`
    : `advancing ${step.advance} ms`;
}

export class Twin {
  readonly #site: TwinSite;
  readonly #subject: Subject;
  #running: {firmware: Firmware<unknown>; judge: Judge<unknown>} | undefined;
  #events: Effects['events'] = [];
  #identification = 0;

  /** @internal */
  constructor(site: TwinSite, subject: Subject) {
    this.#site = site;
    this.#subject = subject;
  }

  /** For looking at the firmware, or for planting faults in it. */
  get uefi(): Uefi {
    return this.#site.uefi;
  }

  get mac(): string {
    return this.#site.mac;
  }

  /** The names of the quirks seen since the last restart. */
  get quirks(): string[] {
    return this.#running?.judge.quirks.map(({name}) => name) ?? [];
  }

  /** Brings both sides back to their first state. */
  async restart(): Promise<void> {
    const site = this.#site;
    const {wire} = site;
    await this.#running?.firmware.close();
    this.#running = undefined;
    await wire.setLink(true);
    const signal = (event: string, details?: Values): void => void this.#events.push({...details, event});
    const firmware = await this.#subject.open({
      ...site,
      signal,
      settle: () => wire.settle(),
      deliver: frame => wire.deliver(frame),
      setLink: isUp => wire.setLink(isUp),
    });
    await wire.settle();
    this.#events = [];
    // Frames that the drivers sent as they started are no step's effect.
    wire.take();
    this.#running = {
      firmware,
      judge: new Judge(this.#subject.model, firmware.state, ['edk2', ...(site.driver ? [site.driver] : [])]),
    };
  }

  /** Changes, drops (null) or multiplies the guest's frames before the model sees them. Gives the function that undoes it. */
  tamper(change: Tamperer): () => void {
    const {tamperers} = this.#site.wire;
    tamperers.add(change);
    return () => void tamperers.delete(change);
  }

  /** `name` is such as `Arp.request`. */
  call(name: string, input: Values = {}): Promise<Observed> {
    return this.step({call: name, input});
  }

  /** A datagram that needs fragments is one step for each. */
  async receive(frame: Uint8Array | FrameDescription): Promise<Observed> {
    const addressing = {
      guestAddress: usualAddress,
      macOf: (address: string) => (address === server.address ? server.mac : this.mac),
      nextIdentification: () => ++this.#identification,
    };
    const all: Observed = {events: [], frames: []};
    for (const bytes of frame instanceof Uint8Array
      ? [Buffer.from(frame)]
      : buildFrames(checkDescription(frame), addressing)) {
      const {events, frames} = await this.step({receive: bytes.toString('hex')});
      all.events.push(...events);
      all.frames.push(...frames);
    }
    return all;
  }

  advance(time: Duration): Promise<Observed> {
    return this.step({advance: time === 0 ? 0 : milliseconds(time)});
  }

  async step(step: Step): Promise<Observed> {
    const kind = (['receive', 'advance'] as const).find(key => key in Object(step)) ?? 'call';
    validate<unknown>(stepSchemas[kind], step, 'twin.step()');
    return this.#site.step(`holding ${describeStep(step)} against the model`, async () => {
      if (this.#running === undefined) throw new Error('The twin has not been started.');
      const {firmware, judge} = this.#running;
      const outputs = await this.#perform(firmware, step);
      await this.#site.wire.settle();
      const [events, frames] = [this.#events.splice(0), this.#site.wire.take()];
      const differences = judge.check(step, {outputs, events, frames});
      if (differences.length > 0) {
        const lines = differences.map(
          ({field, expected, actual}) => `  ${field}: expected ${expected}, actual ${actual}`,
        );
        throw new ModelDifference(
          `The firmware differs from the model at ${describeStep(step)}:\n${lines.join('\n')}`,
          differences,
        );
      }
      this.#site.onStep(step, {outputs, events, frames});
      for (const quirk of judge.quirks) this.#site.onQuirk(quirk);
      const decoder = new FrameDecoder(this.mac);
      return {...outputs, events, frames: frames.map(bytes => decoder.decode(bytes, 'from-guest', 0))};
    });
  }

  async #perform(firmware: Firmware<unknown>, step: Step): Promise<Values> {
    if ('call' in step) return firmware.call(step.call, step.input ?? {});
    if ('advance' in step) await this.uefi.clock.advance(step.advance);
    else {
      await this.#site.wire.deliver(Buffer.from(step.receive, 'hex'));
      await firmware.poll();
    }
    return {};
  }
}

/** The firmware answered otherwise than the model. Unlike after a crash or a hang, the machine can still be used. */
export class ModelDifference extends FirmwareFailure {
  readonly differences: readonly Difference[];

  constructor(message: string, differences: readonly Difference[]) {
    super(message);
    this.differences = differences;
  }
}
