// UEFI 2.10, 12.3.
import {BOOLEAN, CHAR16, EVENT, method, optional, out, protocol, struct, UINT16} from '../efi.ts';

export const InputKey = struct({scanCode: UINT16, unicodeChar: CHAR16});

export const SimpleTextInput = protocol({
  name: 'SimpleTextInput',
  guid: '387477c1-69c7-11d2-8e39-00a0c969723b',
  members: {
    reset: method({extendedVerification: optional(BOOLEAN)}),
    readKeyStroke: method({key: out(InputKey)}),
    waitForKey: EVENT,
  },
});
