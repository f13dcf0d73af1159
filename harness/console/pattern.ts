// Matching in text that is still arriving.
import {z} from 'zod';

export type Pattern = string | RegExp;

export const patternSchema = z.union([z.string().min(1), z.instanceof(RegExp)], {
  error: 'expected text that is not empty, or a regular expression',
});

export function describePattern(pattern: Pattern): string {
  return typeof pattern === 'string' ? JSON.stringify(pattern) : String(pattern);
}

/** What a command printed, for a failure's message. */
export function describeOutput(output: string): string {
  return output === '' ? 'It printed nothing.' : `It printed:\n${output.replace(/^/gm, '  ')}`;
}

/** The cleaned text has no carriage returns, and a sticky or global expression would keep state. */
export function toRegExp(pattern: Pattern): RegExp {
  if (typeof pattern !== 'string') return new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ''));
  return new RegExp(pattern.replaceAll('\r\n', '\n').replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
}

const printable = Array.from({length: 0x7f - 0x20}, (_, index) => String.fromCharCode(0x20 + index));

/** Whether the next character could change the match, as for `/size (\d+)/` on "size 12". */
export function couldChange(expression: RegExp, match: RegExpExecArray): boolean {
  if (match.index + match[0].length < match.input.length) return false;
  const tail = match.input.slice(match.input.lastIndexOf('\n', match.index - 1) + 1);
  return printable.some(next => expression.exec(tail + next)?.[0] !== match[0]);
}
