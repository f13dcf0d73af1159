import {constants} from 'node:os';
import {InputError, messageOf} from '../base/errors.ts';

/** For a command that runs scenarios: a signal, or an error that nothing catches, ends it in good order. */
export class Stopping {
  readonly #controller = new AbortController();
  #handlesSignals = false;
  #status: number | undefined;

  constructor() {
    const stop = (error: unknown): void =>
      this.#controller.abort(
        new InputError(`An error outside any scenario stopped the run: ${messageOf(error)}`),
      );
    process.on('unhandledRejection', stop).on('uncaughtException', stop);
  }

  /** Call it once there are results to keep. Until then a signal ends the process, even if a file loops as it loads. */
  handleSignals(): void {
    if (this.#handlesSignals) return;
    this.#handlesSignals = true;
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(signal, () => {
        const isSecondSignal = this.#status !== undefined;
        this.#status = 128 + constants.signals[signal];
        if (isSecondSignal) process.exit(this.#status);
        this.#controller.abort(new InputError(`Stopped by ${signal}; the finished results are kept`));
      });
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
