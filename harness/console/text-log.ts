import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {FirmwareFailure} from '../base/errors.ts';
import {fairTimeout} from '../host/fair-time.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, validate} from '../input/validate.ts';
import {couldChange, describePattern, type Pattern, patternSchema, toRegExp} from './pattern.ts';
import type {Transcript} from './transcript.ts';
import type {Span, Typing} from './typing.ts';

export interface ExpectOptions {
  timeout?: Duration | undefined;
  /** Must not appear between the last match and the end of this one. */
  without?: Pattern | undefined;
  /** Lets the echo of a line that ended in Enter be a match. */
  echo?: boolean | undefined;
}

/** What the guest printed on one port, without escape sequences and carriage returns. */
export interface TextLog {
  readonly text: string;
  /** Waits for text that follows the last match and the last input, and gives the match. */
  expect(pattern: Pattern, options?: ExpectOptions): Promise<RegExpExecArray>;
}

export interface SerialConsole extends TextLog {
  /** Types on the serial line. Enter is `\r`. */
  send(text: string | Uint8Array): Promise<void>;
}

const expectSchema = keys({
  timeout: durationSchema.optional(),
  without: patternSchema.optional(),
  echo: z.boolean().optional(),
});

// No event says that a line without an end, such as a prompt, is complete.
const settleMs = 1000;

/** A stretch of a transcript with the echoes taken out. */
class Excerpt {
  readonly text: string = '';
  readonly #start: number;
  readonly #gaps: Span[];

  constructor(transcript: Transcript, start: number, echoes: readonly Span[]) {
    this.#start = start;
    this.#gaps = echoes
      .filter(({end}) => end > start)
      .map(echo => ({...echo, start: Math.max(start, echo.start)}));
    const whole = transcript.since(start);
    let at = start;
    for (const gap of this.#gaps) {
      this.text += whole.slice(at - start, gap.start - start);
      at = gap.end;
    }
    this.text += whole.slice(at - start);
  }

  /** Where a match in `text` lies in the transcript. */
  spanOf({index, 0: matched}: RegExpExecArray): Span {
    let [start, end] = [this.#start + index, this.#start + index + matched.length];
    for (const gap of this.#gaps) {
      if (gap.start <= start) start += gap.end - gap.start;
      if (gap.start < end) end += gap.end - gap.start;
    }
    return {start, end};
  }
}

export class PortLog implements TextLog {
  readonly #transcript: Transcript;
  readonly #typing: Typing;
  readonly #name: string;
  readonly #step: RunStep;

  constructor(transcript: Transcript, typing: Typing, name: string, step: RunStep) {
    this.#transcript = transcript;
    this.#typing = typing;
    this.#name = name;
    this.#step = step;
  }

  get text(): string {
    return this.#transcript.text;
  }

  async expect(pattern: Pattern, options: ExpectOptions = {}): Promise<RegExpExecArray> {
    validate(patternSchema, pattern, 'expect()');
    const {timeout, without, echo} = validate(expectSchema, options, 'expect()');
    const transcript = this.#transcript;
    const expression = toRegExp(pattern);
    const forbidden = without === undefined ? undefined : toRegExp(without);
    // Input that comes while this step waits takes nothing away from it.
    const {answerStart} = this.#typing;
    const textFrom = (start: number): Excerpt =>
      new Excerpt(transcript, Math.max(start, transcript.readLength), echo ? [] : this.#typing.echoes());
    let intruder: Span | undefined;
    let isSettled = false;
    let stopSettling: (() => void) | undefined;
    let settlingAt = -1;
    const settle = (): undefined => {
      stopSettling?.();
      settlingAt = transcript.length;
      stopSettling = fairTimeout(settleMs, () => {
        isSettled = true;
        transcript.recheck();
      });
    };

    /** Throws once the line with the forbidden text is whole. */
    const reportIntruder = ({end}: Span): undefined => {
      const rest = transcript.since(end - 1).indexOf('\n');
      if (rest < 0 && !isSettled && !transcript.ended) return;
      const lines = transcript.lastLines(6, rest < 0 ? transcript.length : end - 1 + rest);
      throw new FirmwareFailure(
        `${describePattern(without ?? '')} appeared before ${describePattern(pattern)}, in the last of these lines:\n${lines}`,
      );
    };

    /** `behindMatch` is how much text follows the match, if there is one. */
    const findIntruder = (behindMatch: number | undefined): Span | undefined => {
      if (forbidden === undefined) return undefined;
      const unread = textFrom(0);
      const found = forbidden.exec(unread.text.slice(0, unread.text.length - (behindMatch ?? 0)));
      return found && (behindMatch !== undefined || !couldChange(forbidden, found))
        ? unread.spanOf(found)
        : undefined;
    };

    const check = (): RegExpExecArray | undefined => {
      if (intruder !== undefined) return reportIntruder(intruder);
      const answer = textFrom(answerStart);
      const match = expression.exec(answer.text) ?? undefined;
      if (transcript.length !== settlingAt) isSettled = false;
      intruder = findIntruder(match && answer.text.length - match.index - match[0].length);
      if (intruder !== undefined) {
        isSettled = false;
        settle();
        return reportIntruder(intruder);
      }
      if (match === undefined) return undefined;
      if (typeof pattern !== 'string' && !isSettled && !transcript.ended && couldChange(expression, match))
        return settle();
      const {start, end} = answer.spanOf(match);
      transcript.consumeMatch(start, end);
      return match;
    };

    const explain = (): string => {
      if (transcript.text === '') return `Nothing at all came on ${this.#name}.`;
      if (expression.test(transcript.since(Math.max(answerStart, transcript.readLength))))
        return 'The text appeared only in the echo of what was typed. If that is meant, add "echo: true".';
      if (expression.test(transcript.unread)) return 'The text did appear, but before the last input.';
      if (!expression.test(transcript.text)) return '';
      return 'The text did appear, but an earlier step had already read past it.';
    };
    const isPromising = (latest: string): boolean =>
      intruder !== undefined || expression.test(latest) || forbidden?.test(latest) === true;
    const title = `waiting for ${describePattern(pattern)} on ${this.#name}`;
    try {
      return await this.#step(title, signal => transcript.until(check, signal, isPromising), {
        timeout,
        explain,
        // The echo says nothing of what the line has done.
        isInput: echo,
      });
    } finally {
      stopSettling?.();
    }
  }
}

export class SerialPort extends PortLog implements SerialConsole {
  readonly #step: RunStep;
  readonly #write: (bytes: string | Uint8Array) => void;

  constructor(
    transcript: Transcript,
    typing: Typing,
    {wait, act}: {wait: RunStep; act: RunStep},
    write: (bytes: string | Uint8Array) => void,
  ) {
    super(transcript, typing, 'the serial console', wait);
    this.#step = act;
    this.#write = write;
  }

  async send(text: string | Uint8Array): Promise<void> {
    validate(
      z.union([z.string(), z.instanceof(Uint8Array)], {error: 'expected text or bytes'}),
      text,
      'send()',
    );
    const what = typeof text === 'string' ? JSON.stringify(text) : `${text.length} bytes`;
    // QEMU takes bytes only as the UART has room, so none is lost.
    await this.#step(`sending ${what} on the serial console`, async () => this.#write(text));
  }
}
