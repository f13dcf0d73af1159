// Bytes that are given as text: hexadecimal digits, a dump with offsets, or C source.
import {InputError} from '../base/errors.ts';
import {bytesOfDump, isDump} from './hex-dump.ts';

const comments = /\/\*[\s\S]*?(?:\*\/|$(?![\s\S]))|\/\/.*|(?:^|[ \t])#.*/gm;
const commentLines = /^[ \t]*(#|\/\/).*/gm;
const escapedString = /^b?["']?\\x[\da-f]{2}/i;

/** Whether the text is a dump or C source, even if `bytesOfText()` would refuse it. */
export function isListing(text: string): boolean {
  if (isDump(text.replace(commentLines, ''))) return true;
  return /\]\s*=\s*\{|^[\s{]*0x[\da-f]+\s*,/i.test(text.replace(comments, ''));
}

/** Throws an InputError that names what cannot be read, or could be read in two ways. */
export function bytesOfText(text: string): Buffer {
  const uncommented = text.replace(commentLines, '');
  if (isDump(uncommented)) return bytesOfDump(uncommented);
  const code = text.replace(comments, ' ').trim();
  const [directive] = /^[ \t]*#(?:if|ifdef|ifndef)\b/m.exec(text) ?? [];
  if (directive)
    throw new InputError(`efirig does not evaluate "${directive.trim()}"; leave only the bytes that count`);
  if (code === '' && text.trim() !== '') throw new InputError('this has comments, but no bytes');
  if (/[{}]/.test(code)) return bytesOfArray(code);
  if (escapedString.test(code)) return bytesOfDigits(code.replace(/^b|\\x|["';\\]/gi, ' '));
  // With comments, these are lines out of a C array, in which a number without 0x is decimal.
  const isFromArray = code !== text.trim() && /0x\w+\s*,/i.test(code);
  return isFromArray ? bytesOfElements(code) : bytesOfDigits(code);
}

function bytesOfDigits(text: string): Buffer {
  const words = text.split(/[\s,:]+/);
  const odd = /\b0x\w\w,/i.test(text) && words.find(word => /^(\d\d|0x\w{3,4})$/i.test(word));
  if (odd) throw new InputError(`"${odd}" in this list could be read in two ways; write each byte like 0x09`);
  const groups = words.map(word => word.replace(/0x(\w)\b/gi, '0$1').replace(/0x/gi, ''));
  const digits = groups.join('');
  // A long run of digits may be wrapped anywhere, but "9 4" is not the byte 94.
  const isWrapped = digits.length % 2 === 0 && groups.some(group => group.length > 16);
  const wrong = groups.findIndex(group => /[^\da-f]/i.test(group) || (group.length % 2 === 1 && !isWrapped));
  if (wrong < 0) return Buffer.from(digits, 'hex');
  throw new InputError(
    `expected pairs of hexadecimal digits such as "09 04 00", a hex dump or a C array, but found "${words[wrong]?.slice(0, 40)}"`,
  );
}

function bytesOfArray(code: string): Buffer {
  const [declaration = '', elements = '', ...after] = code.split(/[{}]/);
  if (after.length !== 1)
    throw new InputError('expected one C array, in one pair of braces; remove the others');
  const wide = /\b(?:u?int|char|u)(?:16|32|64)(?:_t)?\b|\b(?:short|int|long|uintn)\b/i.exec(
    declaration.split(';').at(-1) ?? '',
  );
  if (wide) throw new InputError(`this is an array of ${wide[0]}; give an array of bytes`);
  if (declaration === '' && !/0x/i.test(elements))
    throw new InputError('the numbers in these braces may be decimal or hexadecimal; put 0x before each');
  const bytes = bytesOfElements(elements);
  const stated = Number(/\[\s*(\w+)\s*\]\s*=\s*$/.exec(declaration)?.[1] ?? Number.NaN);
  if (Number.isNaN(stated) || stated === bytes.length) return bytes;
  throw new InputError(`this array is declared with ${stated} bytes, but lists ${bytes.length}`);
}

function bytesOfElements(list: string): Buffer {
  const elements = list.trim().replace(/,$/, '').split(',');
  return Buffer.from(
    elements.map(element => {
      const digits = /^(0x[\da-f]+|0b[01]+|0*\d|[1-9]\d+)u?$/i.exec(element.trim())?.[1];
      if (Number(digits) <= 0xff) return Number(digits);
      throw new InputError(
        `"${element.trim().slice(0, 40)}" in this C array is not a plain byte; write it like 0x09`,
      );
    }),
  );
}
