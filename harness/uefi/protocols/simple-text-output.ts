// UEFI 2.10, 12.4.

import {checkKeys} from '../abi/aggregates.ts';
import type {Integer} from '../abi/scalars.ts';
import {converted, type Type, wrongValue} from '../abi/type.ts';
import {BOOLEAN, INT32, method, optional, out, pointer, protocol, STRING16, struct, UINTN} from '../efi.ts';

const colors = [
  ...['BLACK', 'BLUE', 'GREEN', 'CYAN', 'RED', 'MAGENTA', 'BROWN', 'LIGHTGRAY'],
  ...['DARKGRAY', 'LIGHTBLUE', 'LIGHTGREEN', 'LIGHTCYAN', 'LIGHTRED', 'LIGHTMAGENTA', 'YELLOW', 'WHITE'],
] as const;
const backgrounds = colors.slice(0, 8);

type Color = (typeof colors)[number];
type Colors = {foreground: Color; background: Color};

function codeOf(color: Color, among: readonly Color[]): number {
  if (!among.includes(color)) throw wrongValue(`one of ${among.join(', ')}`, color);
  return among.indexOf(color);
}

/** EFI_TEXT_ATTR, or a number if it has other bits. */
function attribute(base: Integer): Type<Colors | number, Partial<Colors> | number> {
  return converted(
    base,
    value => {
      const [foreground, background] = [
        colors[Number(value) % 16],
        backgrounds[Math.floor(Number(value) / 16)],
      ];
      return foreground && background ? {foreground, background} : value;
    },
    value => {
      if (typeof value !== 'object' || value === null) return value;
      const {foreground = 'LIGHTGRAY', background = 'BLACK'} = checkKeys(value, [
        'foreground',
        'background',
      ]) as Partial<Colors>;
      return codeOf(foreground, colors) | (codeOf(background, backgrounds) << 4);
    },
  );
}

const Mode = struct({
  maxMode: INT32,
  mode: INT32,
  attribute: attribute(INT32),
  cursorColumn: INT32,
  cursorRow: INT32,
  cursorVisible: BOOLEAN,
});

export const SimpleTextOutput = protocol({
  name: 'SimpleTextOutput',
  guid: '387477c2-69c7-11d2-8e39-00a0c969723b',
  members: {
    reset: method({extendedVerification: optional(BOOLEAN)}),
    outputString: method({string: STRING16}),
    testString: method({string: STRING16}),
    queryMode: method({modeNumber: UINTN, columns: out(UINTN), rows: out(UINTN)}),
    setMode: method({modeNumber: UINTN}),
    setAttribute: method({attribute: attribute(UINTN)}),
    clearScreen: method({}),
    setCursorPosition: method({column: UINTN, row: UINTN}),
    enableCursor: method({visible: BOOLEAN}),
    mode: pointer(Mode),
  },
});
