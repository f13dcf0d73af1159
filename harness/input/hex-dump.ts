// Dumps whose lines start with an offset: Wireshark, xxd, od, hexdump, tcpdump, iPXE and the UEFI shell.
import {InputError} from '../base/errors.ts';

export const mostBytes = 16 * 2 ** 20;
const plainly = 'give the bytes alone, as "xxd -p" prints them';
const linePattern = /^(?:0x)?([\da-f]{4,16})(?:( ?:)(?=\s|$)|(?=\s|$))(.*)$/i;

interface Line {
  /** Counted from 1. */
  number: number;
  offset: string;
  hasColon: boolean;
  /** All that follows the offset. */
  body: string;
  /** Whether a `*` follows, which stands for copies of this line up to the next offset. */
  isRepeated: boolean;
}

/** Whether the text starts with an offset. Bytes in groups, such as `0904 0000`, can look like one. */
export function isDump(text: string): boolean {
  const [first = '', second] = text.trim().split(/\s*\n\s*/, 2);
  const [, offset, colon, body = ''] = linePattern.exec(first) ?? [];
  const groups = body.trim().split(/\s+/);
  if (offset === undefined || !/^[\da-f]{2,8}(-|$)/i.test(groups[0] ?? '')) return false;
  if (colon !== undefined) return !/^[\da-f]+:/i.test(body.trim());
  const isZero = /^0+$/.test(offset);
  const hasText = /\s\s.*[^\s\da-fx,:]|\s[|>]/i.test(body.replace(/(\/\/|\/\*|\s#\s).*/, ''));
  if (second === '*' || (hasText && (isZero || /^\s\s/.test(body)))) return true;
  if (isZero && (offset.length === 7 || /^\s\s/.test(body))) return true;
  const size = groups.join('').length / 2;
  const [, next] = linePattern.exec(second ?? '') ?? [];
  if (next === undefined) return isZero && hasLaterOffset(offset, groups);
  const step = (radix: number): number => Number.parseInt(next, radix) - Number.parseInt(offset, radix);
  const isWide = offset.length > (groups[0]?.length ?? 0);
  return (
    next.length === offset.length &&
    (([16, 8].some(radix => step(radix) === size) && (isWide || size >= 8)) ||
      (isZero && isWide && size >= 16 && step(16) > 0 && step(16) % 16 === 0))
  );
}

/** Whether the second line's offset stands among the groups of the first, as when YAML has folded the lines. */
function hasLaterOffset(offset: string, groups: readonly string[]): boolean {
  return groups[16]?.length === offset.length && groups[0]?.length === 2 && /^0+[12]0$/.test(groups[16]);
}

export function bytesOfDump(text: string): Buffer {
  const lines = linesOf(text);
  const [first] = lines as [Line];
  const groups = first.body.trim().split(/\s+/);
  if (lines.length === 1 && new RegExp(`\\s0{${first.offset.length - 2}}[12]0:?\\s`).test(first.body))
    throw new InputError('the lines of this dump have been joined into one; in YAML, put it under "|"');
  const width = /^[\da-f]*/i.exec(groups[0] ?? '')?.[0].length ?? 0;
  // Only od and hexdump print words with no colon after the offset, and they do so in the host's byte order.
  const hasWords = width > 2 && !first.hasColon;
  if (![2, 4, 6, 8].includes(width) || (hasWords && ![6, 7].includes(first.offset.length))) {
    throw new InputError(
      `the base or byte order of groups such as "${groups[0]}" in this dump cannot be told; ${plainly}`,
    );
  }
  const rows = lines.map(line => (hasWords ? readWords(line, width) : readColumns(line, width)));
  if (!hasWords && width > 2) checkByteOrder(rows, width / 2);
  if (
    lines.length === 1 &&
    !first.isRepeated &&
    !first.hasColon &&
    !rows[0]?.text &&
    /^\s\s\S/.test(first.body)
  ) {
    throw new InputError(
      `"${first.offset}" may be an offset or bytes; remove it, or leave only one space after it`,
    );
  }
  return joinRows(lines, rows, hasWords ? (width === 8 ? 3 : 1) : 0);
}

function linesOf(text: string): Line[] {
  const lines: Line[] = [];
  for (const [index, raw] of text.split('\n').entries()) {
    const content = raw.trim();
    const last = lines.at(-1);
    if (content === '*' && last !== undefined) last.isRepeated = true;
    else if (content !== '') {
      const [, offset, colon, body = ''] = linePattern.exec(content) ?? [];
      if (offset === undefined) throw refusal(index + 1, 'does not start with an offset; remove the line');
      lines.push({number: index + 1, offset, hasColon: colon !== undefined, body, isRepeated: false});
    }
  }
  return lines;
}

function refusal(line: number, cause: string): InputError {
  return new InputError(`line ${line} of the dump ${cause}`);
}

interface Row {
  bytes: Buffer;
  /** The text column, without what frames it. */
  text: string;
}

/** Little-endian words: hexadecimal, or with six digits octal, which is od's default. */
function readWords({number, body}: Line, width: number): Row {
  const pattern = width === 6 ? /^[01][0-7]{5}$/ : new RegExp(`^[\\da-f]{${width}}$`, 'i');
  const words = (body.replace(/>.*<$/, '').match(/\S+/g) ?? []).map(word => {
    if (!pattern.test(word)) throw refusal(number, `has "${word}" among its words; ${plainly}`);
    const digits = width === 6 ? Number.parseInt(word, 8).toString(16).padStart(4, '0') : word;
    return Buffer.from(digits, 'hex').reverse();
  });
  return {bytes: Buffer.concat(words), text: ''};
}

/** Bytes in the order of memory, and then perhaps a text column, which may itself look like bytes. */
function readColumns({number, body}: Line, width: number): Row {
  const group = new RegExp(`^(\\s*|-)((?:[\\da-f]{2}){1,${width / 2}})(?=[\\s-]|$)`, 'i');
  let [digits, rest] = ['', body];
  for (let match = group.exec(rest); match !== null; match = group.exec(rest)) {
    const [whole, gap = '', found = ''] = match;
    const isBetweenBlocks = gap.length === 2 && width === 2 && digits.length % 8 === 0;
    const endsBytes = gap.length > 1 && (!isBetweenBlocks || shows(rest, Buffer.from(digits, 'hex')));
    if (digits !== '' && endsBytes) break;
    digits += found;
    rest = rest.slice(whole.length);
  }
  const bytes = Buffer.from(digits, 'hex');
  const framed = /^\s+(?:\|(.*)\||>(.*)<|\*(.*)\*)$|^\s+: (.*)$/.exec(rest);
  if (rest === '' || (/^\s\s/.test(rest) && shows(rest, bytes))) return {bytes, text: rest};
  if (framed) return {bytes, text: framed.slice(1).join('')};
  // People change a byte and leave the text column as it was, so one of the right length will do.
  const length = rest.replace(/\s/g, '').length;
  const fits = length <= bytes.length && length >= bytes.filter(byte => byte !== 0x20).length - 1;
  if (/^\s\s/.test(rest) && fits && /[^\s\da-f]/i.test(rest)) return {bytes, text: rest};
  throw refusal(number, `ends in "${rest.trim()}", which is neither bytes nor their text column; ${plainly}`);
}

/** Whether `text` is the text column of `bytes`. Spaces are left out, since some tools add their own. */
function shows(text: string, bytes: Uint8Array): boolean {
  const expected = Buffer.from(bytes)
    .toString('latin1')
    .replaceAll(' ', '')
    .replace(/[^!-~]/g, '.');
  return text.replace(/\s/g, '').replace(/[^!-~]/g, '.') === expected;
}

/** xxd prints the same layout with and without -e, which reverses each group. Only the text column differs. */
function checkByteOrder(rows: readonly Row[], groupSize: number): void {
  const reversed = (bytes: Buffer): Uint8Array =>
    bytes.map((_, index) => bytes[index ^ (groupSize - 1)] ?? 0);
  const telling = rows.filter(({bytes, text}) => shows(text, bytes) !== shows(text, reversed(bytes)));
  if (telling.length === 0 ? groupSize === 2 : telling.every(({bytes, text}) => shows(text, bytes))) return;
  throw new InputError(`the groups of this dump may be little-endian, as from "xxd -e"; ${plainly}`);
}

/** `padding` is how many zeros may fill up the last word. */
function joinRows(lines: readonly Line[], rows: readonly Row[], padding: number): Buffer {
  const last = lines.at(-1) as Line;
  if (last.isRepeated) throw refusal(last.number, 'is followed by "*" but by no offset that says how far');
  /** The bytes that each line stands for, with offsets in this base. NaN where they do not add up. */
  const sizesIn = (radix: number): number[] =>
    lines.map(({offset, isRepeated}, index) => {
      const [length, next] = [rows[index]?.bytes.length ?? 0, lines[index + 1]];
      if (next === undefined) return length;
      const isInBase = [...next.offset].every(digit => Number.parseInt(digit, 16) < radix);
      const size = Number(offsetIn(next.offset, radix) - offsetIn(offset, radix));
      const spare = next === last && next.body === '' ? padding : 0;
      const addsUp = isRepeated
        ? size > length && size % length === 0
        : size <= length && size >= length - spare;
      return isInBase && addsUp ? size : Number.NaN;
    });
  // Offsets of seven digits are hexadecimal from hexdump, but octal or decimal from od.
  const readings = (last.offset.length === 7 ? [16, 8, 10] : [16]).map(sizesIn);
  const [sizes, ...others] = readings.filter(each => !each.some(Number.isNaN));
  if (sizes === undefined) {
    const {number, offset} =
      lines[1 + Math.max(...readings.map(each => each.findIndex(Number.isNaN)))] ?? last;
    throw refusal(number, `has the offset ${offset}, which does not follow from the bytes before it`);
  }
  if (others.some(other => other.some((size, index) => size !== sizes[index])))
    throw new InputError(
      'the offset after "*" may be octal or hexadecimal; dump with -v, which prints no "*"',
    );
  if (sizes.reduce((sum, size) => sum + size) > mostBytes)
    throw new InputError(`this dump stands for more than ${mostBytes / 2 ** 20} MiB`);
  return Buffer.concat(
    rows.map(({bytes}, index) => (sizes[index] ? Buffer.alloc(sizes[index], bytes) : Buffer.alloc(0))),
  );
}

/** Addresses of 64 bits do not fit a number. */
function offsetIn(digits: string, radix: number): bigint {
  return [...digits].reduce((sum, digit) => sum * BigInt(radix) + BigInt(Number.parseInt(digit, 16)), 0n);
}
