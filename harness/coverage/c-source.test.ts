import test from 'ava';
import {codeLinesIn, functionsIn, onlyDeclares} from './c-source.ts';

const source = [
  /* 1 */ '/** Not a function: Old (VOID) { } **/',
  /* 2 */ '#define BLOCK(x) { \\',
  /* 3 */ '  x; ',
  /* 4 */ 'typedef struct { VOID (*Call) (VOID); } THING;',
  /* 5 */ 'THING mThings[] = { { MAKE (1) } };',
  /* 6 */ '',
  /* 7 */ 'EFI_STATUS',
  /* 8 */ 'Start (',
  /* 9 */ '  IN VOID (*Done) (VOID)  // }',
  /* 10 */ '  )',
  /* 11 */ '{',
  /* 12 */ '#if A',
  /* 13 */ "  if (Is ('{')) {",
  /* 14 */ '#else',
  /* 15 */ '  if (Is ("}// \\" ")) {',
  /* 16 */ '#endif',
  /* 17 */ '    // Nothing',
  /* 18 */ '  }',
  /* 19 */ '}',
  /* 20 */ 'static __attribute__((noipa)) int stop(void) { return 0; }',
];

for (const [name, lineEnd] of Object.entries({LF: '\n', CRLF: '\r\n'})) {
  test(`functions are found past comments, literals and conditions, with ${name}`, t => {
    t.deepEqual(functionsIn(source.join(lineEnd)), [
      {name: 'Start', firstLine: 7, lastLine: 19},
      {name: 'stop', firstLine: 20, lastLine: 20},
    ]);
    const code = codeLinesIn(source.join(lineEnd));
    t.deepEqual(
      source.flatMap((_, index) => (code.has(index + 1) ? [] : index + 1)),
      [1, 6, 17],
    );
  });
}

test('a declaration is told from a statement', t => {
  const declarations = ['  UINTN  Length;\r', 'EFI_GUID *Guid, Other[2]; // Two', 'STATIC UINTN Count = 1;'];
  const statements = [
    'return Status;',
    'goto Exit;',
    'break;',
    'UINTN Size = 1;',
    'Free (Buffer);',
    'else break;',
  ];
  t.deepEqual([...declarations, ...statements].filter(onlyDeclares), declarations);
});
