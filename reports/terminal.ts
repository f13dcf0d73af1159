import {printable} from './printable.ts';
import type {Result, Results} from './results.ts';
import {resultText, summaryText, type TextOptions} from './text.ts';

/** What a run is doing at this moment. */
export interface Progress {
  finished: number;
  total: number;
  running: {title: string; step: string | undefined}[];
}

const redrawMs = 200;
const eraseLine = '\r\x1b[K';
// With wrapping off the terminal cuts the line itself, however wide its characters are.
const wrapOff = '\x1b[?7l';
const wrapOn = '\x1b[?7h';

/** Prints results as they come. On a terminal, and not in CI, a last line shows what is running. */
export class TerminalReport {
  readonly #stream: NodeJS.WriteStream;
  readonly #options: TextOptions;
  readonly #live: boolean;
  #timer: NodeJS.Timeout | undefined;

  constructor(stream: NodeJS.WriteStream, options: Omit<TextOptions, 'color'>) {
    this.#stream = stream;
    this.#live = stream.isTTY === true && !process.env.CI && process.env.TERM !== 'dumb';
    this.#options = {...options, color: this.#live && stream.hasColors()};
  }

  begin({firmware, qemu, accelerator, unfinished}: Results, progress: () => Progress): void {
    const scenarios = unfinished === 1 ? '1 scenario' : `${unfinished} scenarios`;
    this.#print(printable(`Running ${scenarios} on ${firmware.path}, QEMU ${qemu} (${accelerator})\n\n`));
    if (this.#live) this.#timer = setInterval(() => this.#draw(progress()), redrawMs).unref();
  }

  result(result: Result): void {
    this.#print(resultText(result, this.#options));
  }

  /** Takes the progress line away for good. */
  settle(): void {
    clearInterval(this.#timer);
    this.#print('');
  }

  summary(record: Results): void {
    this.#print(summaryText(record, this.#options));
  }

  #print(text: string): void {
    this.#stream.write(this.#live ? eraseLine + text : text);
  }

  #draw({finished, total, running: [oldest, ...others]}: Progress): void {
    if (oldest === undefined) return;
    const more = others.length > 0 ? `, ${others.length + 1} running` : '';
    const line = `[${finished}/${total}${more}] ${oldest.title}${oldest.step ? `: ${oldest.step}` : ''}`;
    this.#print(`${wrapOff}${printable(line).replace(/\s/g, ' ')}${wrapOn}\r`);
  }
}
