import {setMaxListeners} from 'node:events';
import {type Duration, formatDuration, milliseconds} from '../base/duration.ts';
import {TimedOut} from '../base/errors.ts';
import {fairTimeout} from './fair-time.ts';

/** One action of a scenario, such as `waiting for "ready" on the serial console`. */
export interface Step {
  title: string;
  /** Where the step was called from. An error that is raised by an event has no such stack of its own. */
  caller: Error;
  /** On the clock of `performance.now()`. */
  startMs: number;
  /** Unset while the step runs. */
  endMs?: number;
  error?: unknown;
}

export interface StepOptions {
  timeout?: Duration | undefined;
  /** Aborts the step; its reason becomes the step's error. */
  signal?: AbortSignal | undefined;
  /** What to add to the message when the time runs out: the state that explains the wait. */
  explain?: (() => string) | undefined;
  /** For steps that come by the thousand: only one that fails stays in the log. */
  isTransient?: boolean | undefined;
  /** The step gives the guest something that it will act on only after the step has ended. */
  isInput?: boolean | undefined;
}

/** Runs a step of one machine: with its default time-out, and ending at once if the guest crashes. */
export type RunStep = <T>(
  title: string,
  action: (signal: AbortSignal) => Promise<T>,
  options?: Omit<StepOptions, 'signal'>,
) => Promise<T>;

const over = new Error('The step has ended.');

/** The steps of one scenario, in the order they began. */
export class StepLog {
  readonly steps: Step[] = [];

  /**
   * Runs `action` as a step. The step ends as soon as its time runs out or its signal aborts;
   * the signal that `action` gets then aborts too, so that it can let go of its listeners.
   */
  async run<T>(
    title: string,
    action: (signal: AbortSignal) => Promise<T>,
    {timeout, signal, explain, isTransient}: StepOptions = {},
  ): Promise<T> {
    const step: Step = {title, caller: caller(), startMs: performance.now()};
    this.steps.push(step);
    const ending = new AbortController();
    // A long step waits many times, and its listeners all go with it.
    setMaxListeners(0, ending.signal);
    // Deferred, so that what has already happened still counts when the machine has since ended.
    const forward = (): void => void setImmediate(() => ending.abort(signal?.reason));
    let cancelTimer: (() => void) | undefined;
    try {
      if (timeout !== undefined) {
        const ms = milliseconds(timeout);
        cancelTimer = fairTimeout(ms, () => {
          const message = `Timed out after ${formatDuration(ms)}. ${explain?.() ?? ''}`;
          ending.abort(new TimedOut(message.trimEnd()));
        });
      }
      return await new Promise<T>((resolve, reject) => {
        ending.signal.addEventListener('abort', () => reject(ending.signal.reason));
        action(ending.signal).then(resolve, reject);
        if (signal?.aborted) forward();
        else signal?.addEventListener('abort', forward);
      });
    } catch (error) {
      step.error = error;
      throw error;
    } finally {
      step.endMs = performance.now();
      if (isTransient && !('error' in step)) this.steps.splice(this.steps.lastIndexOf(step), 1);
      cancelTimer?.();
      signal?.removeEventListener('abort', forward);
      ending.abort(over);
    }
  }

  /** The innermost step that ended with this error. */
  failedWith(error: unknown): Step | undefined {
    return this.steps.findLast(step => step.error === error && error !== undefined);
  }
}

// Its stack is formatted only if someone reads it.
function caller(): Error {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 30;
  const error = new Error();
  Error.stackTraceLimit = limit;
  return error;
}
