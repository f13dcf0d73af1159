// The US layout, which is edk2's default, in QEMU's key names (QKeyCode).
import {InputError} from '../base/errors.ts';
import {didYouMean} from '../input/validate.ts';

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

/** Keys with consecutive usages, by the first one's (HID Usage Tables 1.4, 10). */
const usageRuns: readonly (readonly [number, string])[] = [
  [0x04, [...'abcdefghijklmnopqrstuvwxyz1234567890'].join(' ')],
  [0x28, 'ret esc backspace tab spc minus equal bracket_left bracket_right backslash'],
  [
    0x33,
    'semicolon apostrophe grave_accent comma dot slash caps_lock f1 f2 f3 f4 f5 f6 f7 f8 f9 f10 f11 f12',
  ],
  [0x46, 'print scroll_lock pause insert home pgup delete end pgdn right left down up num_lock'],
  [0x65, 'menu'],
  [0xe0, 'ctrl shift alt meta_l ctrl_r shift_r alt_r meta_r'],
];
const usages = new Map(
  usageRuns.flatMap(([first, run]) => run.split(' ').map((key, index) => [key, first + index] as const)),
);

/** What a HID keyboard calls a key of a chord. */
export function usageOf(key: string): number {
  const usage = usages.get(key);
  if (usage === undefined) throw new Error(`The key "${key}" has no HID usage.`);
  return usage;
}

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
    throw new InputError(`"${part}" is no key${didYouMean(name, [...named.keys()])} Join keys with +.`);
  });
  if (keys.length > mostKeys) throw new InputError(`"${chord}" has more than ${mostKeys} keys.`);
  return [...new Set(keys)];
}
