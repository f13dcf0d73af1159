// Valid YAML that does not say what its writer meant. Only the spelling shows it, and that is lost in the value.
import {isScalar, type Scalar, type YAMLMap} from 'yaml';
import {guidPattern} from '../../uefi/abi/scalars.ts';

export interface Trap {
  message: string;
  /** Whether the value cannot have been meant. Otherwise it is used, with a warning. */
  isCertain: boolean;
}

const idKeys = ['vendorId', 'productId'];
const versionKeys = ['usbVersion', 'deviceVersion'];
/** Numbers that lsusb, efibootmgr and the specifications print in hexadecimal, with no 0x. */
const hexKeys = [
  ...idKeys,
  ...versionKeys,
  ...['class', 'subclass', 'protocol', 'address', 'endpoint', 'type', 'etherType'],
  ...['number', 'bootOrder', 'bootNext', 'attributes'],
];
const pathKeys = ['from', 'file', 'image', 'drivers', 'devicePath', 'expectPicture', 'play'];
/** In these, `\e` and `\b` are the keys Escape and Backspace. */
const typedKeys = ['send', 'keys'];

/** `key` is the nearest one that the scalar stands under, and `text` is that of the whole file. */
export function trapInScalar(scalar: Scalar, key: string, text: string): Trap | undefined {
  const [start = 0, end = 0] = scalar.range ?? [];
  const spelling = text.slice(start, end);
  if (typeof scalar.value === 'number') return trapInNumber(spelling, scalar.value, key);
  // A pattern with one of these never matches, so as a "without" it could never fail.
  const [pasted] = /[\u00a0\u200b\u202f]|^[“‘„]/.exec(spelling) ?? [];
  if (pasted !== undefined) {
    const message = /[“‘„]/.test(pasted)
      ? `${pasted} is no quote to YAML, and stays in the text; use 'plain quotes'`
      : 'this has a no-break or zero-width space, as from a web page; type the text again';
    return {message, isCertain: false};
  }
  if (scalar.type === 'QUOTE_DOUBLE') return trapInEscapes(spelling, key);
  if (scalar.type !== 'PLAIN' || typeof scalar.value !== 'string') return undefined;
  const comment = /[ \t]+#+[^\s#].*/y;
  comment.lastIndex = end;
  const [cut] = comment.exec(text) ?? [];
  if (cut === undefined) return undefined;
  const cure = `To keep the rest, put it in quotes: '${spelling}${cut.trimEnd()}'. For a comment, put a space after the "#"`;
  return {message: `"#" starts a comment, so this is only "${scalar.value}". ${cure}`, isCertain: false};
}

function trapInNumber(spelling: string, value: number, key: string): Trap | undefined {
  if (/^0[xo]/.test(spelling)) return undefined;
  const reading = `YAML reads ${spelling} as the decimal number ${value}`;
  const [, major, minor = ''] = /^(\d\d?)\.(\d\d?)$/.exec(spelling) ?? /^([1-3])$/.exec(spelling) ?? [];
  if (versionKeys.includes(key) && major !== undefined) {
    const coded = `0x${major.padStart(2, '0')}${minor.padEnd(2, '0')}`;
    return {message: `${reading}; for version ${spelling}, write ${coded}`, isCertain: minor !== ''};
  }
  if (!/^[\de]+$/i.test(spelling) || Number.parseInt(spelling, 16) === value) return undefined;
  const message = `${reading}; if it is hexadecimal, write 0x${spelling}`;
  if (hexKeys.includes(key) && /^0|e/i.test(spelling)) return {message, isCertain: true};
  if (spelling.startsWith('0')) return {message: `${message}; if it is text, quote it`, isCertain: false};
  const mayBeHex =
    (idKeys.includes(key) && spelling.length === 4) ||
    (versionKeys.includes(key) && /^[1-3][0-2]0$/.test(spelling));
  return mayBeHex ? {message, isCertain: false} : undefined;
}

function trapInEscapes(spelling: string, key: string): Trap | undefined {
  const escapes = spelling.replaceAll('\\\\', '//');
  const afterDrive = /\b(?:fs\d+|[a-z]):(\\[a-z])[a-z]/i;
  const suspect = pathKeys.includes(key) ? /(\\[a-z_0])/i : /(\\[abefvNLP])[a-zA-Z]/;
  const [, found] =
    (typedKeys.includes(key) ? null : suspect.exec(escapes)) ?? afterDrive.exec(escapes) ?? [];
  if (found === undefined) return undefined;
  const message = `in double quotes ${found} is a special character; to keep the backslash, use 'single quotes'`;
  return {message, isCertain: false};
}

/** The GUID of `{8be4df61-…}`, which to YAML is a mapping with one key and no value. */
export function guidInBraces({flow, items}: YAMLMap): string | undefined {
  const [{key, value} = {}] = items;
  const isAlone = flow && items.length === 1 && value === null && isScalar(key);
  return isAlone && guidPattern.test(String(key.value)) ? String(key.value) : undefined;
}
