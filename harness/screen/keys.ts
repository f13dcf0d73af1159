// What a key sends on the serial line (UEFI 2.10, appendix B.1).

import {InputError} from '../base/errors.ts';
import {parseChord} from '../devices/keymap.ts';

const esc = '\x1b';

/** By QEMU's name for the key: on a PC-ANSI terminal, and on a VT-UTF8 one if that differs. */
const sequences = new Map<string, readonly [string, string?]>([
  ...Object.entries<readonly [string, string?]>({
    ret: ['\r'],
    spc: [' '],
    tab: ['\t'],
    backspace: ['\b'],
    // edk2 holds it back for two seconds, in case more follows.
    esc: [esc],
    up: [`${esc}[A`],
    down: [`${esc}[B`],
    right: [`${esc}[C`],
    left: [`${esc}[D`],
    home: [`${esc}[H`, `${esc}h`],
    end: [`${esc}[F`, `${esc}k`],
    insert: [`${esc}[@`, `${esc}+`],
    delete: [`${esc}[X`, `${esc}-`],
    pgup: [`${esc}[I`, `${esc}?`],
    pgdn: [`${esc}[G`, `${esc}/`],
  }),
  ...[...'MNOPQRSTUV'].map(
    (letter, index) => [`f${index + 1}`, [`${esc}[${letter}`, `${esc}${(index + 1) % 10}`]] as const,
  ),
]);

export function serialKey(key: string, isUtf8: boolean): string {
  if (/^[ -~]$/.test(key)) return key;
  const [first = '', second, ...more] = parseChord(key);
  if (first === 'ctrl' && /^[a-z]$/.test(second ?? '') && more.length === 0)
    return String.fromCharCode((second as string).charCodeAt(0) % 32);
  const [pcAnsi, utf8 = pcAnsi] = (second === undefined && sequences.get(first)) || [];
  if (pcAnsi !== undefined && utf8 !== undefined) return isUtf8 ? utf8 : pcAnsi;
  throw new InputError(
    `A serial terminal cannot send "${key}". Add usbKeyboard() (in YAML: usb-kbd) to the machine's devices.`,
  );
}
