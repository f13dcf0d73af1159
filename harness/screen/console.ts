// The serial console as a screen: waiting for text on it, and working its menus.
import {setTimeout as delay} from 'node:timers/promises';
import {z} from 'zod';
import {type Duration, durationSchema, formatDuration, milliseconds} from '../base/duration.ts';
import {TimedOut} from '../base/errors.ts';
import {describePattern, type Pattern, patternSchema, toRegExp} from '../console/pattern.ts';
import type {Transcript} from '../console/transcript.ts';
import {parseChord} from '../devices/keymap.ts';
import {fairTimeout} from '../host/fair-time.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {serialKey} from './keys.ts';
import {countdown, findMenu, type Highlight, type Menu} from './menu.ts';
import {Terminal} from './terminal.ts';
import {isOn, walkTo} from './walk.ts';

export interface WaitOptions {
  timeout?: Duration | undefined;
}

export interface KeyOptions extends WaitOptions {
  /** The default is the USB keyboard if the machine has one, or else the serial line. */
  via?: 'keyboard' | 'serial' | undefined;
}

/** An item is named by its whole text, or by a RegExp for a part of it. */
export interface TextScreen {
  /** What a terminal on the serial line shows now, which may be half drawn. */
  readonly rows: string[];
  /** The rows, joined by line feeds. */
  readonly text: string;
  readonly highlighted: Highlight | undefined;
  /** Waits for text to be anywhere on the screen, and gives the match. */
  expect(pattern: Pattern, options?: WaitOptions): Promise<RegExpExecArray>;
  /** Waits until a menu is drawn and, if an item is named, has its highlight there. */
  expectHighlighted(item?: Pattern, options?: WaitOptions): Promise<Highlight>;
  /** Moves the highlight to an item. */
  highlight(item: Pattern, options?: KeyOptions): Promise<Highlight>;
  /** Moves the highlight to an item, and presses Enter. */
  choose(item: Pattern, options?: KeyOptions): Promise<Highlight>;
  /** Presses a key once the guest waits for one, and returns when the guest has begun to draw its effect. */
  press(key: string, options?: KeyOptions): Promise<void>;
}

/** What the screen needs of its machine. */
export interface ConsoleHost {
  serial: Transcript;
  wait: RunStep;
  /** For a step that states none. */
  timeout: Duration;
  /** A key is about to come, which may get a guest that had nothing to boot going again. */
  stir(): void;
  /** Reads all that the guest has printed by now. */
  catchUp(): void;
  /** Whether the firmware waits for an interrupt. */
  isHalted(): Promise<boolean>;
  hasKeyboard(): boolean;
  pressKey(chord: string[], signal: AbortSignal): Promise<void>;
  sendKey(bytes: string): void;
  isPoweredOff(): boolean;
}

/** Of one running step. */
interface Progress {
  signal: AbortSignal;
  restartTimer(): void;
  /** What to say if the time runs out now. */
  awaited: string;
}

export const viaSchema = oneOf(['keyboard', 'serial']).optional();
const waitSchema = keys({timeout: durationSchema.optional()});
const keySchema = keys({...waitSchema.shape, via: viaSchema});

const never = '500h';
// QEMU has no event for a processor that halts.
const pollMs = 10;
/** For a menu of some other program, which may never halt. */
const silenceMs = 1000;

export class ConsoleScreen implements TextScreen {
  readonly #host: ConsoleHost;
  #terminal: Terminal | undefined;
  /** How many of the transcript's chunks the terminal has had, or is never to have. */
  #fed = 0;

  constructor(host: ConsoleHost) {
    this.#host = host;
  }

  get wasUsed(): boolean {
    return this.#terminal !== undefined;
  }

  get rows(): string[] {
    return this.#current().rows;
  }

  get text(): string {
    return this.rows.join('\n');
  }

  get highlighted(): Highlight | undefined {
    return findMenu(this.#current().cells)?.highlight;
  }

  /** What was drawn before a reset must not satisfy a wait that follows it. */
  wasReset(): void {
    this.#fed = this.#host.serial.chunks.length;
    this.#terminal?.reset();
  }

  /** The rows that hold more than a frame, with a mark at the highlighted one. */
  describe(): string {
    const {rows, highlighted} = this;
    const margin = Math.min(...rows.map(row => row.search(/\S/)).filter(column => column >= 0));
    const shown = rows.flatMap((text, row) =>
      /[^\s\u2500-\u257f]/.test(text)
        ? `${row === highlighted?.row ? '=>' : '  '} ${text.slice(margin)}`
        : [],
    );
    return shown.length === 0 ? 'The screen is empty.' : `The screen:\n${shown.join('\n')}`;
  }

  async expect(pattern: Pattern, options: WaitOptions = {}): Promise<RegExpExecArray> {
    validate(patternSchema, pattern, 'screen.expect()');
    const expression = toRegExp(pattern);
    const find = (): RegExpExecArray | undefined =>
      expression.exec(this.text) ?? expression.exec(this.#current().unwrapped) ?? undefined;
    const title = `waiting for ${describePattern(pattern)} on the screen`;
    const checked = validate(waitSchema, options, 'screen.expect()');
    return this.#step(title, checked, ({signal}) => this.#host.serial.until(find, signal));
  }

  async expectHighlighted(item?: Pattern, options: WaitOptions = {}): Promise<Highlight> {
    validate(patternSchema.optional(), item, 'screen.expectHighlighted()');
    const title = `waiting for ${item === undefined ? 'a menu' : `the highlight to be on ${describePattern(item)}`}`;
    const isRight = (menu: Menu): boolean =>
      item === undefined ? menu.highlight !== undefined : isOn(menu, item);
    const checked = validate(waitSchema, options, 'screen.expectHighlighted()');
    return this.#step(
      title,
      checked,
      async ({signal}) => (await this.#menu(isRight, signal)).highlight as Highlight,
    );
  }

  async highlight(item: Pattern, options: KeyOptions = {}): Promise<Highlight> {
    validate(patternSchema, item, 'screen.highlight()');
    const checked = validate(keySchema, options, 'screen.highlight()');
    const title = `moving the highlight to ${describePattern(item)}`;
    return this.#step(title, checked, step => this.#walk(item, checked, step));
  }

  async choose(item: Pattern, options: KeyOptions = {}): Promise<Highlight> {
    validate(patternSchema, item, 'screen.choose()');
    const checked = validate(keySchema, options, 'screen.choose()');
    let chosen: Highlight | undefined;
    await this.#lastKey(`choosing ${describePattern(item)} from the menu`, 'enter', checked, async step => {
      chosen = await this.#walk(item, checked, step);
    });
    return chosen as Highlight;
  }

  async press(key: string, options: KeyOptions = {}): Promise<void> {
    validate(z.string().min(1), key, 'screen.press()');
    parseChord(key);
    const checked = validate(keySchema, options, 'screen.press()');
    await this.#lastKey(
      `pressing ${key} and waiting for its effect on the screen`,
      key,
      checked,
      async step => {
        step.awaited = 'The guest never came to wait for a key.';
        await this.#atRest(() => true, step.signal);
      },
    );
  }

  #current(): Terminal {
    const {chunks} = this.#host.serial;
    this.#terminal ??= new Terminal();
    if (this.#fed < chunks.length) this.#terminal.push(Buffer.concat(chunks.slice(this.#fed)));
    this.#fed = chunks.length;
    return this.#terminal;
  }

  /** The time-out starts anew with each key, since a long list on a slow host can take any time. */
  #step<T>(title: string, {timeout}: WaitOptions, action: (step: Progress) => Promise<T>): Promise<T> {
    const ms = milliseconds(timeout ?? this.#host.timeout);
    const limited = (signal: AbortSignal): Promise<T> =>
      new Promise((resolve, reject) => {
        const fail = (): void => {
          const parts = [`Timed out after ${formatDuration(ms)}.`, progress.awaited, this.describe()];
          reject(new TimedOut(parts.filter(Boolean).join(' ')));
        };
        let cancel = fairTimeout(ms, fail);
        const restartTimer = (): void => {
          cancel();
          cancel = fairTimeout(ms, fail);
        };
        const progress: Progress = {signal, awaited: '', restartTimer};
        signal.addEventListener('abort', () => cancel());
        action(progress).then(resolve, reject);
      });
    return this.#host.wait(title, limited, {timeout: never});
  }

  /** A step that ends with a key, whose effect may be anything. */
  async #lastKey(
    title: string,
    key: string,
    options: KeyOptions,
    prepare: (step: Progress) => Promise<void>,
  ): Promise<void> {
    let isSent = false;
    this.#host.stir();
    await this.#step(title, options, async step => {
      const {signal} = step;
      await prepare(step);
      const hasEffect = this.#watchForEffect();
      const drawn = this.#host.serial.until(() => hasEffect() || undefined, signal);
      isSent = true;
      // What the key starts may take the keyboard away before its release is fetched.
      await Promise.race([drawn, this.#send(key, options, step).then(() => drawn)]);
    }).catch((error: unknown) => {
      if (!isSent || !this.#host.isPoweredOff()) throw error;
    });
  }

  /** Any drawing from now on counts, except that of a countdown. */
  #watchForEffect(): () => boolean {
    const {strokes, clearings, cells} = this.#current();
    const menu = findMenu(cells);
    const isCounting = (): boolean =>
      menu?.style === 'ipxe' && countdown.test(this.rows[menu.highlight?.row ?? 0] ?? '');
    return isCounting()
      ? () => this.#current().clearings > clearings || !isCounting()
      : () => this.#current().strokes > strokes;
  }

  async #walk(item: Pattern, options: KeyOptions, step: Progress): Promise<Highlight> {
    const {signal} = step;
    step.awaited = 'No menu with anything to choose came to wait for a key.';
    const start = await this.#menu(({highlight, more}) => highlight !== undefined || more.down, signal);
    return walkTo(item, start, async (direction, hasAnswered) => {
      const {strokes} = this.#current();
      await this.#send(direction, options, step);
      return this.#menu(menu => this.#current().strokes > strokes && hasAnswered(menu), signal);
    });
  }

  async #send(key: string, {via}: KeyOptions, step: Progress): Promise<void> {
    step.signal.throwIfAborted();
    step.restartTimer();
    const host = this.#host;
    const isKeyboard = via === undefined ? host.hasKeyboard() : via === 'keyboard';
    const what = `"${key}" on ${isKeyboard ? 'the USB keyboard' : 'the serial line'}`;
    step.awaited = `The guest has not fetched ${what}.`;
    if (isKeyboard) await host.pressKey(parseChord(key), step.signal);
    else host.sendKey(serialKey(key, this.#current().isUtf8));
    step.awaited = `The screen shows no effect of ${what}.`;
  }

  async #menu(accept: (menu: Menu) => boolean, signal: AbortSignal): Promise<Menu> {
    return (await this.#atRest(menu => menu !== undefined && accept(menu), signal)) as Menu;
  }

  /**
   * Waits for a screen that is wholly drawn. edk2 and iPXE halt the processor while they wait for a key, and
   * never while they draw; a guest that the host starves is silent too, but not halted.
   */
  async #atRest(accept: (menu: Menu | undefined) => boolean, signal: AbortSignal): Promise<Menu | undefined> {
    const received = (): number => {
      this.#host.catchUp();
      return this.#current().received;
    };
    for (;;) {
      const before = received();
      const since = performance.now();
      const menu = findMenu(this.#current().cells);
      const isWanted = accept(menu);
      do {
        const isSilent = menu?.style === 'other' && performance.now() - since > silenceMs;
        if (isWanted && (isSilent || (await this.#host.isHalted())) && received() === before) return menu;
        await delay(pollMs, undefined, {signal});
      } while (received() === before);
    }
  }
}
