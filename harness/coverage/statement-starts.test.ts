import test from 'ava';
import {statementStarts} from './statement-starts.ts';

/** Each row is [address, line, column]. Those at the addresses in `movable` only set registers. */
function linesOf(rows: number[][], movable: number[] = []) {
  const table = rows.map(([address, line, column], at) => {
    const size = (rows[at + 1]?.[0] ?? address + 1) - address;
    return {address, size, file: 'a.c', line, column, isStatement: true};
  });
  const starts = statementStarts(table, ({address}) => movable.includes(address));
  return starts.map(({address, line}) => `${line}@${address}`).reverse();
}

test('the end of a macro is no evidence where other paths join it', t => {
  // 1: if (Bad)  2: ASSERT (FALSE);  3: Next ();
  const rows = [
    [0, 1, 3],
    [4, 2, 3],
    [9, 2, 3],
    [9, 3, 3],
  ];
  t.deepEqual(linesOf(rows), ['1@0', '2@4', '3@9']);
});

test("nor is a branch's last statement that has no instruction", t => {
  // 1: if (Rare) {  2: Call ();  3: Count = 0;  4: }  5: Inlined ();  20: that function
  const rows = [
    [0, 1, 3],
    [4, 2, 5],
    [9, 3, 5],
    [9, 5, 3],
    [9, 20, 1],
    [9, 22, 3],
  ];
  t.deepEqual(linesOf(rows), ['1@0', '2@4', '5@9', '20@9', '22@9']);
});

test('nor a status that is loaded before its test', t => {
  // 1: if (Time == NULL)  2: return EFI_INVALID_PARAMETER;  4: return EFI_SUCCESS;  5: }
  const rows = [
    [0, 2, 12],
    [10, 1, 6],
    [15, 4, 10],
    [17, 5, 1],
  ];
  t.deepEqual(linesOf(rows, [0, 15]), ['1@10', '4@15', '5@17']);
});
