import {constants} from 'node:os';
import {printable} from '../../reports/printable.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {catchStrays, currentOwner} from '../runner/strays.ts';
import {exitWhileBlocked, watchForBlocking} from '../runner/watchdog.ts';

const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** For a command that runs scenarios: a signal or a stray error ends it in good order. */
export class Stopping {
  /** Until it is set there is nothing to keep, and a signal ends the process at once. */
  hasBegun = false;
  readonly #controller = new AbortController();
  #status: number | undefined;

  constructor() {
    for (const signal of signals) {
      process.on(signal, () => {
        // A second signal means now.
        const atOnce = !this.hasBegun || this.#status !== undefined;
        this.#status = 128 + constants.signals[signal];
        if (atOnce) process.exit(this.#status);
        this.#controller.abort(new InputError(`Stopped by ${signal}; the finished results are kept`));
      });
    }
    catchStrays(error =>
      this.#controller.abort(
        new InputError(`An error outside any scenario stopped the run: ${messageOf(error)}`),
      ),
    );
    watchForBlocking(ms => this.#blocked(ms));
    // A step's caller is often more than the default 10 frames from where its error is made.
    Error.stackTraceLimit = 50;
  }

  #blocked(ms: number): void {
    const owner = currentOwner();
    // Our own work comes to an end, and may be in the middle of saving.
    if (owner === undefined && this.hasBegun) return;
    leaveSignalsToSystem();
    try {
      owner?.blocks(ms);
    } catch (reason) {
      process.stderr.write(`efirig: ${printable(messageOf(reason))}\n`);
      exitWhileBlocked(2);
    }
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** The exit status of a command that could not finish. */
  get status(): number {
    return this.#status ?? 2;
  }
}

/** Until the next turn, before which no handler could run. A signal then ends us, and the reaper clears up. */
function leaveSignalsToSystem(): void {
  for (const signal of signals) {
    const listeners = process.listeners(signal);
    process.removeAllListeners(signal);
    setImmediate(() => {
      for (const listener of listeners) process.on(signal, listener);
    });
  }
}
