// An application's arguments as one line.
import {z} from 'zod';

export const argumentsSchema = z
  .array(z.string().refine(word => !word.includes('\0'), 'an argument cannot hold a null character'))
  .readonly();

/**
 * The text for LoadOptions, which splits into these words by the rules of the UEFI Shell Specification 2.2, 3.4.
 * Nothing expands `%`, `#` or `>` any more by then, so they need no escape.
 */
export function commandLineOf(words: readonly string[]): string {
  // Rust's standard library takes a caret for an escape only between quotes.
  const quoted = words.map(word => (/^[^\s"^]+$/.test(word) ? word : `"${word.replace(/["^]/g, '^$&')}"`));
  // It also drops an empty last word unless a space follows.
  return quoted.join(' ') + (words.at(-1) === '' ? ' ' : '');
}
