/**
 * Mends a diff whose CRs a mail system has removed or doubled: the lines of each file's hunks end as that file's do.
 * The diff has a character for each byte.
 */
export function withLineEndsOf(diff: string, crlfFiles: ReadonlySet<string>): string {
  const lines = diff.split('\n').map(line => line.replace(/\r+$/, ''));
  let end = '';
  let [oldLeft, newLeft] = [0, 0];
  const mend = (line: string, index: number): string => {
    if (line.startsWith('\\')) return line;
    if (oldLeft > 0 || newLeft > 0) {
      if (!line.startsWith('+')) oldLeft--;
      if (!line.startsWith('-')) newLeft--;
      const isUnended = lines[index + 1]?.startsWith('\\');
      // Mail systems also trim the space that is all there is of an empty line of context.
      return (line || ' ') + (isUnended ? '' : end);
    }
    const [, path] = /^(?:---|\+\+\+) (?:[^/]+\/|\/)([^\t]+)/.exec(line) ?? [];
    if (line.startsWith('--- ')) end = '';
    // Either name counts, since a patch that is taken back starts from the new one.
    if (path !== undefined && crlfFiles.has(Buffer.from(path, 'latin1').toString())) end = '\r';
    const hunk = /^@@ -\d+(?:,(\d+))? \+\d+(?:,(\d+))? @@/.exec(line);
    if (hunk) [oldLeft, newLeft] = [Number(hunk[1] ?? 1), Number(hunk[2] ?? 1)];
    return line;
  };
  return lines.map(mend).join('\n');
}
