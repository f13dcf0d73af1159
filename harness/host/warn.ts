import {printable} from '../../reports/printable.ts';

const given = new Set<string>();

/** For input that can be used, but probably does not say what was meant. Each text is shown once in a process. */
export function warn(text: string): void {
  if (given.has(text)) return;
  given.add(text);
  process.stderr.write(`efirig: warning: ${printable(text)}\n`);
}
