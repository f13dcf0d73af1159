// Which names FAT can hold, and the 8.3 names that go with them (FAT specification, 6.1 and 7).
import {ImageError, quote} from '../image-error.ts';
import {NO_NAME} from './layouts.ts';

const MAX_NAME_LENGTH = 255;
const MAX_LABEL_LENGTH = 11;
export const BASE_LENGTH = 8;
const EXTENSION_LENGTH = 3;
const SHORT_CHARACTERS = "A-Z0-9$%'\\-_@~`!(){}^#&";
const SHORT_NAME = new RegExp(`^[${SHORT_CHARACTERS}]{1,8}(\\.[${SHORT_CHARACTERS}]{1,3})?$`);
const NOT_SHORT = new RegExp(`[^${SHORT_CHARACTERS}]`, 'g');

/** Names that fold alike are one name to FAT. It maps letters one to one, so "ß" is not "SS". */
export function foldCase(name: string): string {
  if (/^[ -~]*$/.test(name)) return name.toUpperCase();
  return name.replace(/./gs, unit => {
    const upper = unit.toUpperCase();
    return upper.toLowerCase() === unit ? upper : unit;
  });
}

/** Why FAT cannot hold a name, if it cannot. */
export function nameFault(name: string): string | undefined {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what FAT forbids
  const [forbidden] = /[\x00-\x1f"*/:<>?\\|\uffff\p{Cs}]/u.exec(name) ?? [];
  if (forbidden !== undefined) return `a name may not contain ${quote(forbidden)}`;
  if (name.length > MAX_NAME_LENGTH)
    return `a name has at most ${MAX_NAME_LENGTH} characters, not ${name.length}`;
  // Firmware trims these from the name it is asked for, so it could never open the file.
  if (/[. ]$/.test(name)) return 'a name may not end in a dot or a space';
  if (name.startsWith(' ')) return 'a name may not start with a space';
  return undefined;
}

/** The label as it will be stored; empty for none. */
export function checkLabel(label: unknown): string {
  const refuse = (reason: string): ImageError =>
    new ImageError(`FAT cannot hold the label ${quote(label)}: ${reason}. Choose another label.`);
  if (typeof label !== 'string') throw refuse('a label is a string');
  const [forbidden] = /[^ -~]|["*+,./:;<=>?[\\\]|]/u.exec(label) ?? [];
  if (forbidden !== undefined) throw refuse(`a label may not contain ${quote(forbidden)}`);
  if (label.length > MAX_LABEL_LENGTH) throw refuse(`a label has at most ${MAX_LABEL_LENGTH} characters`);
  if (label !== label.trim()) throw refuse('a label may not start or end with a space');
  if (label === NO_NAME) throw refuse('that is how FAT marks a volume with no label');
  return label;
}

/** Whether the 8.3 entry alone holds the name, case and all. */
export function isShortName(name: string): boolean {
  return SHORT_NAME.test(name);
}

/** Returns a function that gives each of one folder's names its own 11-byte DIR_Name (7.4). */
export function shortNamer(names: string[]): (name: string) => string {
  // A lookup tries both names of an entry, so a generated name must avoid the long names too.
  const taken = new Set(
    names
      .map(foldCase)
      .filter(isShortName)
      .map(name => pack(...split(name))),
  );
  const nextTail = new Map<string, number>();
  return name => {
    const folded = foldCase(name);
    const [base, extension] = split(folded);
    if (isShortName(folded)) return pack(base, extension);
    const withTail = (tail: number): string =>
      pack(`${base.slice(0, BASE_LENGTH - `~${tail}`.length)}~${tail}`, extension);
    const first = withTail(1);
    let tail = nextTail.get(first) ?? 1;
    while (taken.has(withTail(tail))) tail++;
    nextTail.set(first, tail + 1);
    taken.add(withTail(tail));
    return withTail(tail);
  };
}

function split(name: string): [base: string, extension: string] {
  const parts = name.replaceAll(' ', '').replace(/^\.+/, '').split('.');
  const extension = parts.length > 1 ? (parts.pop() ?? '') : '';
  return [
    parts.join('').replace(NOT_SHORT, '_'),
    extension.replace(NOT_SHORT, '_').slice(0, EXTENSION_LENGTH),
  ];
}

function pack(base: string, extension: string): string {
  return base.padEnd(BASE_LENGTH) + extension.padEnd(EXTENSION_LENGTH);
}

/** Ties long entries to their short entry (7.2). */
export function shortNameChecksum(shortName: string): number {
  let sum = 0;
  for (const character of shortName) sum = (((sum & 1) << 7) + (sum >> 1) + character.charCodeAt(0)) & 0xff;
  return sum;
}
