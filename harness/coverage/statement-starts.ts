// Picks the rows of a line table that are evidence: if the code at such a row's address ran, its statement did.
//
// In optimised code that does not hold for every row at which a debugger would set a breakpoint. A statement that is
// left with no row is not measured, which is better than to say that it ran.
import type {Row} from '../symbols/line-table.ts';

/** `onlySetsRegisters` tells whether a row's instructions are such as a compiler moves freely. */
export function statementStarts(rows: readonly Row[], onlySetsRegisters: (row: Row) => boolean): Row[] {
  const starts: Row[] = [];
  /** Of the rows after the present one, the first whose instructions do more than that. */
  let nextWork: Row | undefined;
  /** The next statement at the present row's address. */
  let next: {row: Row; isAtJoin: boolean} | undefined;
  for (let at = rows.length - 1; at >= 0; at--) {
    const row = rows[at] as Row;
    if (row.size > 0) next = undefined;
    // For "if (Time == NULL) return EFI_INVALID_PARAMETER;" GCC loads the status first, and then tests.
    const isMovable = row.size > 0 && onlySetsRegisters(row);
    const isHoisted = isMovable && !(nextWork?.file === row.file && nextWork.line >= row.line);
    if (row.size > 0 && !isMovable) nextWork = row;
    if (!row.isStatement || row.line === 0) continue;
    // The last statement of a branch may have the address after that branch, where the other paths join it.
    const isAtJoin =
      followsOwnCode(rows, at) || (next !== undefined && endsBranch(row, next.row, next.isAtJoin));
    next = {row, isAtJoin};
    if (!isHoisted && !isAtJoin) starts.push(row);
  }
  return starts;
}

/** Judged by the indentation of the next statement at its address. One in column 1 begins an inlined function. */
function endsBranch(row: Row, next: Row, isNextAtJoin: boolean): boolean {
  if (next.file !== row.file || next.column === 1) return false;
  return next.line === row.line || next.column === row.column ? isNextAtJoin : next.column < row.column;
}

/** As the "while (FALSE)" does that ends ASSERT(): the instructions before it are its line's, and those at it are not. */
function followsOwnCode(rows: readonly Row[], at: number): boolean {
  const row = rows[at] as Row;
  let [before, owner] = [at, at];
  while (rows[before]?.address === row.address) before--;
  while (rows[owner]?.size === 0) owner++;
  const isSameLine = (other: Row | undefined): boolean => other?.line === row.line && other.file === row.file;
  return isSameLine(rows[before]) && !isSameLine(rows[owner]);
}
