// An application's console on a stream of the host.
import {inert} from '../../reports/text.ts';

/** A line without an end, such as a prompt, is shown once it has waited for this long. */
const openLineMs = 200;

export class ConsoleOutput {
  readonly #stream: NodeJS.WriteStream;
  /** The line that has not ended, and how much of its inert form has been written. */
  #open = '';
  #written = 0;
  #timer: NodeJS.Timeout | undefined;
  #hasCrashed = false;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  /** `crashReport` matches where the firmware takes over the console. Nothing from there on is the application's. */
  write(text: string, crashReport: RegExp): void {
    if (this.#hasCrashed) return;
    const all = this.#open + text;
    const crashAt = all.search(crashReport);
    this.#hasCrashed = crashAt >= 0;
    const own = this.#hasCrashed ? all.slice(0, crashAt) : all;
    const end = own.lastIndexOf('\n') + 1;
    this.#open = own.slice(end);
    if (end > 0) {
      this.#show(own.slice(0, end));
      this.#written = 0;
    }
    if (this.#open !== '') this.#timer ??= setTimeout(() => this.#show(this.#open), openLineMs);
  }

  end(): void {
    // On a terminal, what follows needs a line of its own.
    this.#show(this.#open !== '' && this.#stream.isTTY ? `${this.#open}\n` : this.#open);
  }

  #show(fromLineStart: string): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const text = inert(fromLineStart);
    this.#stream.write(text.slice(this.#written));
    this.#written = text.length;
  }
}
