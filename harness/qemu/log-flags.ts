// QEMU has one log, which efirig shares with the user's own `-d` and `-D`.

const argumentOf = (qemuArgs: readonly string[], flag: string): string | undefined =>
  qemuArgs.findLast((_, index) => qemuArgs[index - 1]?.replace(/^--/, '-') === flag);

/** The flags that have QEMU log `items` too, and the log's path: `ownPath`, unless `qemuArgs` name one. */
export function flagsForLogging(
  items: readonly string[],
  qemuArgs: readonly string[],
  ownPath: string,
): {flags: string[]; path: string} {
  const all = [argumentOf(qemuArgs, '-d') ?? [], items].flat().join(',');
  const path = argumentOf(qemuArgs, '-D') ?? ownPath;
  return {flags: [...(all === '' ? [] : ['-d', all]), '-D', path], path};
}
