// Coverage records that no run has made.
import {bitSetOf, type Coverage, type CoveredFile, type CoveredModule} from '../coverage/record.ts';

export const [boots, types] = ['a.ts > boots', 'a.ts > types [xhci] 100%'];
// Indexes into `caseSets`.
const [none, both, onlyTyping] = [0, 1, 2];

export const coveredFile = (path: string, more: Partial<CoveredFile> = {}): CoveredFile => ({
  path,
  tree: '/edk2',
  text: 'int f (void) { return 1; }\n',
  lines: [1],
  reachedBy: [both],
  functions: [{name: 'f', firstLine: 1, lastLine: 1}],
  ...more,
});

export const coveredModule = (name: string, more: Partial<CoveredModule> = {}): CoveredModule => ({
  name,
  sha256: 'ab'.repeat(32),
  symbols: `/edk2/Build/${name}.debug`,
  startedIn: both,
  files: [],
  lineCount: 0,
  linesThatRan: '',
  ...more,
});

export const coverageOf = (files: CoveredFile[], modules: CoveredModule[] = []): Coverage => ({
  formatVersion: 1,
  cases: [boots, types],
  caseSets: [[], [0, 1], [1]].map(bitSetOf),
  modules,
  files,
});

const keyboardSource = `// A keyboard.
int Start (int Key)
{
  if (Key < 0)
    return Fail ();
  if (Key > 0)
    Read (Key);
  return 0;
}
int Stop (void) { return 0; }
int Unused (void) { return 0; }
`;

/** Of its 10 lines with code 6 ran, and of its 4 functions with code 2. */
export const smallFirmware = (tree = '/edk2'): Coverage =>
  coverageOf(
    [
      coveredFile('Pkg/Bus/Keyboard/Keyboard.c', {
        tree,
        text: keyboardSource.replaceAll('\n', '\r\n'),
        lines: [3, 4, 5, 6, 7, 8, 10],
        reachedBy: [both, both, none, both, onlyTyping, both, none],
        functions: [
          {name: 'Start', firstLine: 2, lastLine: 9},
          {name: 'Stop', firstLine: 10, lastLine: 10},
          {name: 'Unused', firstLine: 11, lastLine: 11},
        ],
      }),
      coveredFile('Pkg/Bus/Floppy/Floppy.c', {
        tree,
        text: 'int Start (void) {\n  return 0; }\n',
        lines: [1, 2],
        reachedBy: [none, none],
        functions: [{name: 'Start', firstLine: 1, lastLine: 2}],
      }),
      coveredFile('Pkg/Library/String.c', {tree}),
    ],
    [
      coveredModule('KeyboardDxe', {
        files: ['Pkg/Bus/Keyboard/Keyboard.c'],
        lineCount: 7,
        linesThatRan: bitSetOf([0, 1, 3, 4, 5]),
      }),
      coveredModule('FloppyDxe', {files: ['Pkg/Bus/Floppy/Floppy.c'], lineCount: 2, startedIn: none}),
      coveredModule('Blob', {symbols: undefined, problem: 'it names no debug file', startedIn: onlyTyping}),
    ],
  );
