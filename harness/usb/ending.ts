export const ended = new Error('The transfer has ended.');

/** The end of a transfer. Most never wait for anything, and so need no AbortController, which is costly. */
export class Ending {
  hasEnded = false;
  #resolve: (() => void) | undefined;
  #controller: AbortController | undefined;
  readonly promise = new Promise<void>(resolve => {
    this.#resolve = resolve;
  });

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.hasEnded) this.#controller.abort(ended);
    return this.#controller.signal;
  }

  end(): void {
    this.hasEnded = true;
    this.#controller?.abort(ended);
    this.#resolve?.();
  }
}
