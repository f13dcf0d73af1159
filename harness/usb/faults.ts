// Faults, in one way for every device: which transfers, and what befalls them.

import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {byKind} from '../input/by-kind.ts';
import {keys, oneOf} from '../input/validate.ts';
import {compare, type Matcher} from '../net/match.ts';
import {transferShape, type UsbTransfer} from './transfer.ts';

/** Of the occasions that match, the fault takes the `nth` (default 1), and `times` in all (default 1). */
export interface Schedule {
  nth?: number | undefined;
  times?: number | 'always' | undefined;
}

export const scheduleShape = {
  nth: z.int().min(1).optional(),
  times: z.union([z.int().min(1), z.literal('always')], 'expected a number from 1, or "always"').optional(),
};

export const actions = ['stall', 'error', 'babble', 'short', 'delay', 'hang', 'unplug'] as const;

export interface UsbFault extends Schedule {
  /** Tried on a transfer as it begins, so only OUT data is there. The default is every transfer. */
  when?: Matcher<Omit<UsbTransfer, 'outcome'>> | undefined;
  action: (typeof actions)[number];
  /** For `short`: how many bytes get through. */
  length?: number | undefined;
  /** For `delay`. */
  duration?: Duration | undefined;
}

const whenSchema = keys(transferShape);

export const faultSchema = keys({
  when: byKind(when => (typeof when === 'function' ? undefined : whenSchema)).optional(),
  action: oneOf(actions),
  length: z.int().min(0).optional(),
  duration: durationSchema.optional(),
  ...scheduleShape,
}).superRefine((fault, context) => {
  for (const [action, key] of [
    ['short', 'length'],
    ['delay', 'duration'],
  ] as const) {
    if ((fault.action === action) === (fault[key] !== undefined)) continue;
    context.addIssue({
      code: 'custom',
      path: [key],
      message: `the action "${action}" needs "${key}", and no other takes it`,
    });
  }
}) as unknown as z.ZodType<UsbFault>;

export interface ArmedFault {
  /** How often it has struck. */
  readonly count: number;
  remove(): void;
}

export class Faults<Fault extends Schedule> {
  readonly #armed = new Set<{fault: Fault; seen: number; count: number}>();

  add(fault: Fault): ArmedFault {
    const entry = {fault, seen: 0, count: 0};
    this.#armed.add(entry);
    return {
      get count(): number {
        return entry.count;
      },
      remove: () => void this.#armed.delete(entry),
    };
  }

  /** Counts one occasion for every fault that it matches, and gives the first that is due. */
  strike(matches: (fault: Fault) => boolean): Fault | undefined {
    const due = [...this.#armed].filter(entry => {
      const {nth = 1, times = 1} = entry.fault;
      return matches(entry.fault) && ++entry.seen >= nth && (times === 'always' || entry.count < times);
    });
    if (due[0] !== undefined) due[0].count++;
    return due[0]?.fault;
  }
}

export function matchesTransfer({when = {}}: UsbFault, transfer: UsbTransfer): boolean {
  return typeof when === 'function'
    ? Boolean(when(transfer))
    : compare(when, transfer).differences.length === 0;
}
