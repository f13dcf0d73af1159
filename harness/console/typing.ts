// What the scenario has typed, so that a wait takes neither older text nor the echo for the guest's answer.
import type {Transcript} from './transcript.ts';

/** Offsets in the transcript's text. */
export interface Span {
  start: number;
  end: number;
}

/** The letters of one input step that belong to one line. */
interface Letters {
  text: string;
  /** The transcript's length when they were typed. */
  typedAt: number;
  endsLine: boolean;
  /** Once it is whole. */
  echo?: Span;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: they are the subject here
const controlKey = /\x1b(?:\[[0-?]*[@-~]|O.)?|[\x00-\x1f\x7f]/g;
/** What is typed ahead is echoed behind the next prompt. */
const promptEnd = /[>$#] /g;
/** Lines that were never echoed are given up once so many have followed. */
const mostAwaited = 256;

export class Typing {
  /** Where the text begins that came after the latest input. */
  answerStart = 0;
  readonly #transcript: Transcript;
  /** Typed since the last Enter. */
  #open: Letters[] = [];
  #entered: Letters[] = [];

  constructor(transcript: Transcript) {
    this.#transcript = transcript;
  }

  /** Call it before the guest can have the input. `keys` is empty for a key that is no letter. */
  note(keys: string): void {
    const typedAt = this.#transcript.length;
    const openedAt = this.#open[0]?.typedAt ?? typedAt;
    // Letters that are typed in several steps are one input, as long as the guest has only echoed them.
    const goesOn = this.#open
      .map(({text}) => text)
      .join('')
      .startsWith(this.#transcript.since(openedAt));
    this.answerStart = goesOn ? openedAt : typedAt;
    if (!goesOn && this.#transcript.since(openedAt).includes('\n')) this.#open = [];

    const lines = keys.split(/\r\n?|\n/);
    for (const [index, line] of lines.entries()) {
      const endsLine = index < lines.length - 1;
      this.#open.push(
        ...statesOf(line).map((text, at, all) => ({
          text,
          typedAt,
          endsLine: endsLine || at < all.length - 1,
        })),
      );
      if (endsLine) this.#entered.push(...this.#open.splice(0));
    }
    this.#entered = this.#entered.filter(({text}) => text !== '').slice(-mostAwaited);
  }

  /** The echoes of the lines that ended in Enter, in order, as far as they have come and are unread. */
  echoes(): Span[] {
    const spans: Span[] = [];
    let previousEnd = 0;
    for (const letters of this.#entered) {
      const echo = letters.echo ?? this.#findEcho(letters, previousEnd);
      if (echo === undefined) continue;
      if (echo.end < this.#transcript.length) letters.echo = echo;
      previousEnd = echo.end;
      if (echo.end > this.#transcript.readLength) spans.push(echo);
    }
    return spans;
  }

  /** An echo starts where the cursor was, or behind a prompt. Elsewhere the guest is quoting what it has read. */
  #findEcho({text: typed, typedAt, endsLine}: Letters, previousEnd: number): Span | undefined {
    const from = Math.max(typedAt, previousEnd);
    const text = this.#transcript.since(from);
    const behindPrompts = [...text.matchAll(promptEnd)].map(({index, 0: end}) => index + end.length);
    // A guest without a prompt starts the next echo on a new line.
    for (const start of [0, ...(from === previousEnd && text[0] === '\n' ? [1] : []), ...behindPrompts]) {
      const end = endOfEcho(text, start, typed);
      if (end !== undefined && (!endsLine || (text[end] ?? '\n') === '\n'))
        return {start: from + start, end: from + end};
    }
    return undefined;
  }
}

/** A line that is corrected with Backspace is shown once as it was, and again as it has become. */
function statesOf(line: string): string[] {
  const states: string[] = [];
  let shown = '';
  for (const [, letters = '', erasures = ''] of line.matchAll(/([^\b]+)([\b]*)/g)) {
    shown += letters.replace(controlKey, '');
    states.push(shown);
    shown = shown.slice(0, Math.max(0, shown.length - erasures.length));
  }
  return states;
}

/** Where the echo ends if `text` has one at `start`, which may be unfinished or broken into lines. */
function endOfEcho(text: string, start: number, typed: string): number | undefined {
  let at = start;
  for (const letter of typed.split('')) {
    if (text[at] === '\n' && at > start) at++;
    if (at === text.length) return at > start ? at : undefined;
    if (text[at++] !== letter) return undefined;
  }
  return at;
}
