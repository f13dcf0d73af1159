// Reads the closing lines of AVA and of `efirig run`. Skips and known failures count as neither kind.
export interface Tally {
  passed: number;
  failed: number;
}

function total(text: string, pattern: RegExp): number {
  return [...text.matchAll(pattern)].reduce((sum, [, count]) => sum + Number(count), 0);
}

export function avaTally(output: string): Tally {
  // Only the last paragraph, since a failure's details may quote anything.
  const closing = output.trimEnd().split('\n\n').at(-1) ?? '';
  return {
    // Once a test has failed, the closing lines leave out those that passed.
    passed: output.split(/^ {2}─$/m)[0]?.match(/^ {2}[✔√] /gm)?.length ?? 0,
    failed: total(closing, /^ {2}(\d+) (?:\w+ failed|tests? remained pending|uncaught|unhandled)/gm),
  };
}

export function suiteTally(output: string): Tally {
  const closing = /^\d+ passed, .*/.exec(output.trimEnd().split('\n').at(-1) ?? '')?.[0] ?? '';
  return {
    passed: total(closing, /(\d+) passed/g),
    failed: total(closing, /(\d+) (?:failed|error|not run)/g),
  };
}

/** A runner that crashed, or whose count could not be read, is at least one failure. */
export function withExit({passed, failed}: Tally, succeeded: boolean): Tally {
  return {passed, failed: succeeded && passed > 0 ? failed : Math.max(failed, 1)};
}
