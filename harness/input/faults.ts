// The one language of faults: `when`, `nth` and `times` choose the occasions, and `action` says what happens.
// An occasion is whatever a fault can strike: a USB transfer, a storage command, a frame, a request to a server.
import {z} from 'zod';
import {byKind} from './by-kind.ts';
import {type Matcher, matches} from './match.ts';

export interface Fault<Occasion> {
  /** Some fields of an occasion, or a function of it. By default every occasion matches. */
  when?: Matcher<Occasion> | undefined;
  /** Which match is the first to be struck. The default is 1. */
  nth?: number | undefined;
  /** How many matches are struck. The default is 1, except for a rule with neither `action` nor `nth`. */
  times?: number | 'always' | undefined;
}

/** The further keys that bear on counting. Only the network has `skip` and `probability`. */
interface CountingKeys {
  action?: string | undefined;
  skip?: number | undefined;
  probability?: number | undefined;
}

/** The schemas of `when`, `nth` and `times`. `pattern` checks a `when` that is no function. */
export function faultShape(pattern: z.ZodType): z.ZodRawShape {
  return {
    when: byKind(when => (typeof when === 'function' ? undefined : pattern)).optional(),
    nth: z.int().min(1).optional(),
    times: z.union([z.int().min(1), z.literal('always')], 'expected a number from 1, or "always"').optional(),
  };
}

/** A refinement for a fault's schema. `parameters` has, by action, the key that it needs and no other action takes. */
export function checkParameters(parameters: Record<string, string>) {
  return (fault: Record<string, unknown>, context: z.RefinementCtx): void => {
    for (const [action, key] of Object.entries(parameters)) {
      if ((fault.action === action) === (fault[key] !== undefined)) continue;
      const message = `the action "${action}" needs "${key}", and no other takes it`;
      context.addIssue({code: 'custom', path: [key], message});
    }
  };
}

/** Counts the occasions that match one fault, and decides which of them it strikes. */
export class FaultCounter<Occasion> {
  /** How often the fault has struck. */
  count = 0;
  #matched = 0;
  readonly #when: Matcher<Occasion>;
  readonly #first: number;
  readonly #times: number;
  /** A rule with neither `action` nor `nth` has no limit by default, and counts only occasions that it could strike. */
  readonly #isShortForm: boolean;

  constructor({
    when = () => true,
    nth,
    times,
    action,
    skip = 0,
    probability,
  }: Fault<Occasion> & CountingKeys) {
    this.#when = when;
    this.#first = nth ?? skip + 1;
    this.#isShortForm = action === undefined && nth === undefined;
    const limit = times ?? (this.#isShortForm || probability !== undefined ? 'always' : 1);
    this.#times = limit === 'always' ? Number.POSITIVE_INFINITY : limit;
  }

  /**
   * `isTaken` says that an earlier fault has the occasion, which is then only counted. `isLucky` is asked last, and
   * only if nothing else keeps the fault from striking.
   */
  strikes(occasion: Occasion, isTaken: boolean, isLucky = (): boolean => true): boolean {
    const mayStrike = !isTaken && this.count < this.#times;
    if (this.#isShortForm && !mayStrike) return false;
    if (!matches(this.#when, occasion) || ++this.#matched < this.#first) return false;
    if (!mayStrike || !isLucky()) return false;
    this.count++;
    return true;
  }
}

export interface ArmedFault {
  /** How often it has struck. */
  readonly count: number;
  remove(): void;
}

/** A list of faults, of which at most one strikes each occasion. */
export class Faults<Occasion, Kind extends Fault<Occasion>> {
  readonly #armed = new Map<FaultCounter<Occasion>, Kind>();

  add(fault: Kind, onRemove?: () => void): ArmedFault {
    const counter = new FaultCounter<Occasion>(fault);
    this.#armed.set(counter, fault);
    return {
      get count(): number {
        return counter.count;
      },
      remove: () => {
        this.#armed.delete(counter);
        onRemove?.();
      },
    };
  }

  /** Counts the occasion for every fault that it matches, and gives the first that is due. */
  strike(occasion: Occasion): Kind | undefined {
    let struck: Kind | undefined;
    for (const [counter, fault] of [...this.#armed])
      if (counter.strikes(occasion, struck !== undefined)) struck = fault;
    return struck;
  }
}
