// Waits for a condition that no event announces, by checking it again and again.
import {setTimeout as sleep} from 'node:timers/promises';
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {CommandFailure} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, validate} from '../input/validate.ts';
import {show} from '../uefi/show.ts';

/**
 * Calls `check` until its value is truthy, or until `until` accepts it, and gives that value. A shell or iPXE command
 * that fails is tried again; any other error ends the wait. `what` completes the step's title, "waiting for …".
 */
export type WaitFor = <T>(
  what: string,
  check: () => T | Promise<T>,
  options?: {until?: ((value: T) => boolean) | undefined; timeout?: Duration | undefined},
) => Promise<T>;

const functionSchema = z.instanceof(Function, {error: 'expected a function, without calling it'});
const schema = keys({
  what: z.string().min(1),
  check: functionSchema,
  options: keys({until: functionSchema.optional(), timeout: durationSchema.optional()}),
});

const longestPauseMs = 100;

export function createWaitFor(runStep: RunStep): WaitFor {
  return async (what, check, options = {}) => {
    validate(schema, {what, check, options}, 'waitFor()');
    const {until = Boolean, timeout} = options;
    let lastOutcome = 'The first check has not ended.';
    const poll = async (signal: AbortSignal) => {
      // The pause grows, so that a short wait is quick and a long one leaves the processor to the guest.
      for (let pauseMs = 0; ; pauseMs = Math.min(pauseMs + 1, longestPauseMs)) {
        try {
          const value = await check();
          if (until(value)) return value;
          lastOutcome = `The last value was ${show(value)}.`;
        } catch (error) {
          if (!(error instanceof CommandFailure)) throw error;
          lastOutcome = `The last check failed: ${error.message}`;
        }
        await sleep(pauseMs, undefined, {signal});
      }
    };
    return runStep(`waiting for ${what}`, poll, {timeout, explain: () => lastOutcome});
  };
}
