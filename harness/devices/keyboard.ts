import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, validate} from '../input/validate.ts';
import type {KeySink} from './device.ts';
import {chordsOfText, parseChord} from './keymap.ts';

/** The USB keyboard that was plugged in last, with the US layout. Each call ends when the guest has the keys. */
export interface Keyboard {
  /** `\n` is Enter. */
  type(text: string, options?: {timeout?: Duration | undefined}): Promise<void>;
  /** One key or a chord: `enter`, `f2`, `ctrl+alt+del`. */
  press(chord: string, options?: {timeout?: Duration | undefined}): Promise<void>;
}

const optionsSchema = keys({timeout: durationSchema.optional()});

export const noKeyboard = (): InputError =>
  new InputError('The machine has no USB keyboard. Add usbKeyboard() (in YAML: usb-kbd) to its devices.');

/** What the guest may echo for a chord. */
export function lettersOf(chord: readonly string[]): string {
  const [key = ''] = chord;
  if (chord.includes('ret')) return '\r';
  return chord.length === 1 && key.length === 1 ? key : '';
}

export function createKeyboard(
  sink: () => KeySink | undefined,
  step: RunStep,
  onKey: (isEnter: boolean) => void,
  onInput: (letters: string) => void,
): Keyboard {
  let turn: Promise<unknown> = Promise.resolve();

  function send(title: string, letters: string, chords: string[][], options: unknown): Promise<void> {
    const {timeout} = validate(optionsSchema, options, 'keyboard');
    const keyboard = sink();
    if (keyboard === undefined) throw noKeyboard();
    onKey(false);
    const before = turn;
    const action = async (signal: AbortSignal): Promise<void> => {
      await before;
      onInput(letters);
      for (const chord of chords) {
        signal.throwIfAborted();
        onKey(chord.includes('ret'));
        await keyboard.press(chord, signal);
      }
    };
    const done = step(`${title} on the USB keyboard`, action, {timeout, explain: () => keyboard.explain()});
    turn = done.catch(() => {});
    return done;
  }

  return {
    type: async (text, options = {}) =>
      send(
        `typing ${JSON.stringify(text)}`,
        text,
        chordsOfText(validate(z.string(), text, 'keyboard.type()')),
        options,
      ),
    async press(chord, options = {}) {
      const names = parseChord(validate(z.string().min(1), chord, 'keyboard.press()'));
      return send(`pressing ${chord}`, lettersOf(names), [names], options);
    },
  };
}
