import {printable} from '../../reports/printable.ts';

const given = new Set<string>();
let show = (text: string): void => void process.stderr.write(`efirig: warning: ${printable(text)}\n`);

/** For input that can be used, but probably does not say what was meant. Each text is shown once in a process. */
export function warn(text: string): void {
  if (given.has(text)) return;
  given.add(text);
  show(text);
}

/** For a worker, whose warnings its dispatcher may have shown already. */
export function redirectWarnings(to: (text: string) => void): void {
  show = to;
}
