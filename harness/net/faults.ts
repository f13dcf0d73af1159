// A bad cable between one NIC and the switch. The capture is taken on the guest's side of it.

import {createHash} from 'node:crypto';
import {z} from 'zod';
import {type Duration, durationSchema, milliseconds} from '../base/duration.ts';
import {byKind} from '../input/by-kind.ts';
import {checkParameters, FaultCounter} from '../input/faults.ts';
import type {Direction, Frame} from './frame.ts';
import {framePatternSchema} from './match.ts';
import {type NetworkFault, networkFaultSchema} from './rules.ts';

const actions = ['drop', 'delay', 'duplicate', 'reorder', 'change'] as const;

export interface FrameFault extends NetworkFault<Frame>, Effects {
  /** `reorder` lets the next frame go first. */
  action?: (typeof actions)[number] | undefined;
  /** For `delay`. */
  duration?: Duration | undefined;
  /** The share of the matches that it strikes, from 0 to 1. With this, `times` is `always` by default. */
  probability?: number | undefined;
}

/** The short form of `action`, in which one fault can do several things. */
interface Effects {
  drop?: true | undefined;
  delay?: Duration | undefined;
  duplicate?: true | undefined;
  reorder?: true | undefined;
  /** `true` flips one bit; a map sets the bytes at some offsets; a function gives other bytes. */
  change?: true | Record<number, number> | ((frame: Frame) => Uint8Array | undefined) | undefined;
}

function effectsOf(fault: FrameFault): Effects {
  const {action, duration, change = true} = fault;
  if (action === undefined) return fault;
  if (action === 'delay') return {delay: duration};
  return action === 'change' ? {change} : {[action]: true};
}

const flag = z.literal(true, 'expected true; to do without it, leave it out').optional();
const patchSchema = z.record(z.string().regex(/^\d+$/), z.int().min(0).max(0xff), {
  error: 'expected true, a function, or bytes by their offset such as {23: 0xff}',
});

export const faultsSchema = z.array(
  networkFaultSchema(framePatternSchema, actions, {
    duration: durationSchema.optional(),
    probability: z.number().min(0).max(1).optional(),
    drop: flag,
    delay: durationSchema.optional(),
    duplicate: flag,
    reorder: flag,
    change: byKind(value =>
      value === true || typeof value === 'function' ? undefined : patchSchema,
    ).optional(),
  })
    .superRefine(checkParameters({delay: 'duration'}))
    .superRefine((fault, context) => {
      const given = actions.filter(name => fault[name] !== undefined);
      if (fault.action === undefined && given.length === 0)
        context.addIssue(`give one of ${actions.join(', ')} as the "action"`);
      const other = given.find(name => name !== 'change' || fault.action !== 'change');
      if (fault.action !== undefined && other !== undefined)
        context.addIssue(`"${other}" cannot go with "action"; give each action a fault of its own`);
    }),
) as z.ZodType<readonly FrameFault[]>;

// Past this, frames are lost, as in a real switch.
const mostDelayedBytes = 4 * 1024 * 1024;
const leastCost = 1024;
// A frame that waits to be overtaken goes on after this, since in lock step none would come.
const longestOvertakeMs = 100;
// The IP packet's limit, in a frame with a VLAN tag.
export const longestFrame = 0xffff + 18;

interface Rule extends Effects {
  probability: number;
  counter: FaultCounter<Frame>;
}

/** The faults of a network. Their counts are shared by its NICs. */
export class FaultPlan {
  readonly #seed: number;
  rules: Rule[] = [];

  constructor(seed: number) {
    this.#seed = seed;
  }

  set(faults: readonly FrameFault[]): void {
    this.rules = faults.map(fault => ({
      ...effectsOf(fault),
      probability: fault.probability ?? 1,
      counter: new FaultCounter(fault),
    }));
  }

  /** From 0 up to 1. It depends on nothing but the seed and `name`, so the timing of other traffic cannot move it. */
  draw(name: string): number {
    return createHash('md5').update(`${this.#seed} ${name}`).digest().readUInt32BE() / 2 ** 32;
  }
}

interface LaneOptions {
  plan: FaultPlan;
  nic: string;
  direction: Direction;
  pass(bytes: Buffer): void;
  inTurn(task: () => void): void;
  /** Runs the scenario's own code. */
  guard<T>(action: () => T): T | undefined;
}

/** One direction of the cable. */
export class Lane {
  readonly #options: LaneOptions;
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #draws = new WeakMap<Rule, number>();
  #delayedBytes = 0;
  #overtaken: Buffer[] | undefined;

  constructor(options: LaneOptions) {
    this.#options = options;
  }

  /** Every fault that is due acts on the frame, until one drops it. */
  carry(frame: Frame): void {
    const {plan, guard} = this.#options;
    let {bytes} = frame;
    let [copies, delayMs, isOvertaken, isDropped] = [1, 0, false, false];
    for (const [index, rule] of plan.rules.entries()) {
      const {counter, probability, drop, delay, duplicate, reorder, change} = rule;
      const draw = (): number => this.#draw(rule, index);
      const isLucky = (): boolean => probability === 1 || draw() < probability;
      if (!guard(() => counter.strikes(frame, isDropped, isLucky))) continue;
      isDropped = drop === true;
      if (isDropped) continue;
      if (change) bytes = guard(() => changed({...frame, bytes: Buffer.from(bytes)}, change, draw)) ?? bytes;
      if (duplicate) copies++;
      if (delay !== undefined) delayMs += milliseconds(delay);
      isOvertaken ||= reorder === true;
    }
    if (isDropped) return;
    const frames = Array<Buffer>(copies).fill(bytes);
    if (delayMs === 0) this.#send(frames, isOvertaken);
    else this.#delay(frames, delayMs, isOvertaken);
  }

  /** Loses the frames that are on their way. */
  clear(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
    this.#delayedBytes = 0;
    this.#overtaken = undefined;
  }

  #draw(rule: Rule, index: number): number {
    const {plan, nic, direction} = this.#options;
    const count = this.#draws.get(rule) ?? 0;
    this.#draws.set(rule, count + 1);
    return plan.draw(`${nic} ${direction} ${index} ${count}`);
  }

  #delay(frames: Buffer[], delayMs: number, isOvertaken: boolean): void {
    const cost = Math.max(leastCost, frames[0]?.length ?? 0);
    if (this.#delayedBytes + cost > mostDelayedBytes) return;
    this.#delayedBytes += cost;
    this.#after(delayMs, () => {
      this.#delayedBytes -= cost;
      this.#send(frames, isOvertaken);
    });
  }

  #send(frames: Buffer[], isOvertaken: boolean): void {
    const waiting = this.#overtaken;
    this.#overtaken = isOvertaken && !waiting ? frames : undefined;
    if (!this.#overtaken) for (const bytes of [...frames, ...(waiting ?? [])]) this.#options.pass(bytes);
    else this.#after(longestOvertakeMs, () => this.#overtaken === frames && this.#send([], false));
  }

  #after(delayMs: number, task: () => void): void {
    const timer = setTimeout(
      () => {
        this.#timers.delete(timer);
        this.#options.inTurn(task);
      },
      Math.min(delayMs, 2 ** 31 - 1),
    ).unref();
    this.#timers.add(timer);
  }
}

/** `frame.bytes` is a copy, which may be changed in place. */
function changed(frame: Frame, change: NonNullable<FrameFault['change']>, draw: () => number): Buffer {
  const {bytes} = frame;
  if (typeof change === 'function') {
    const other = change(frame) ?? bytes;
    if (other instanceof Uint8Array && other.length > 0 && other.length <= longestFrame)
      return Buffer.from(other);
    throw new Error(`"change" must give 1 to ${longestFrame} bytes, or nothing`);
  }
  if (change === true) {
    const bit = Math.floor(draw() * bytes.length * 8);
    bytes[bit >> 3] = (bytes[bit >> 3] ?? 0) ^ (1 << (bit & 7));
  } else for (const [offset, value] of Object.entries(change)) bytes[Number(offset)] = value;
  return bytes;
}
