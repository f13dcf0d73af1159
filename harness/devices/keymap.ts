// The US layout, which is edk2's default, in QEMU's key names (QKeyCode).
import {InputError} from '../errors.ts';
import {nearest} from '../input/validate.ts';

/** A key's name, then what it gives without and with Shift. */
const printing: readonly (readonly [string, string, string?])[] = [
  ...[...'abcdefghijklmnopqrstuvwxyz'].map(letter => [letter, letter, letter.toUpperCase()] as const),
  ...[...')!@#$%^&*('].map((shifted, digit) => [String(digit), String(digit), shifted] as const),
  ['minus', '-', '_'],
  ['equal', '=', '+'],
  ['bracket_left', '[', '{'],
  ['bracket_right', ']', '}'],
  ['backslash', '\\', '|'],
  ['semicolon', ';', ':'],
  ['apostrophe', "'", '"'],
  ['grave_accent', '`', '~'],
  ['comma', ',', '<'],
  ['dot', '.', '>'],
  ['slash', '/', '?'],
  ['spc', ' '],
  ['ret', '\n'],
  ['ret', '\r'],
  ['tab', '\t'],
  ['backspace', '\b'],
  ['esc', '\x1b'],
];

const chordOf = new Map<string, string[]>();
for (const [key, plain, shifted] of printing) {
  chordOf.set(plain, [key]);
  if (shifted !== undefined) chordOf.set(shifted, ['shift', key]);
}

const sameName =
  'ctrl shift alt up down left right home end insert delete tab backspace esc pause menu'.split(' ');
const named = new Map<string, string>([
  ...sameName.map(name => [name, name] as const),
  ...Array.from({length: 12}, (_, index) => [`f${index + 1}`, `f${index + 1}`] as const),
  ...Object.entries({
    enter: 'ret',
    space: 'spc',
    escape: 'esc',
    del: 'delete',
    pageup: 'pgup',
    pagedown: 'pgdn',
    capslock: 'caps_lock',
    numlock: 'num_lock',
    scrolllock: 'scroll_lock',
    printscreen: 'print',
    logo: 'meta_l',
    rightctrl: 'ctrl_r',
    rightshift: 'shift_r',
    rightalt: 'alt_r',
    rightlogo: 'meta_r',
  }),
]);

// HID 1.11 appendix B.1: a boot report has room for six keys. QEMU's queue holds 16 events.
const mostKeys = 6;

export function chordsOfText(text: string): string[][] {
  return [...text.replaceAll('\r\n', '\n')].map(character => {
    const chord = chordOf.get(character);
    if (chord === undefined)
      throw new InputError(`A US keyboard has no key for ${JSON.stringify(character)}.`);
    return chord;
  });
}

/** Reads `ctrl+alt+del`, `F2` or `ctrl++`. A letter names its key, in either case. */
export function parseChord(chord: string): string[] {
  const keys = chord.split(/(?<=[^+])\+(?=.)/).flatMap(part => {
    const name = (part.trim() || part).toLowerCase();
    const key = named.get(name.replace(/[ _-]/g, ''));
    const found = key === undefined ? chordOf.get(name) : [key];
    if (found !== undefined) return found;
    throw new InputError(
      `"${part}" is no key; did you mean "${nearest(name, [...named.keys()])}"? Join keys with +.`,
    );
  });
  if (keys.length > mostKeys) throw new InputError(`"${chord}" has more than ${mostKeys} keys.`);
  return [...new Set(keys)];
}
