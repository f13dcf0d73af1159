// UEFI 2.10, 12.2.
import {
  BOOLEAN,
  EVENT,
  flags,
  func,
  method,
  optional,
  out,
  POINTER,
  pointer,
  protocol,
  struct,
  UINT8,
} from '../efi.ts';
import {InputKey} from './simple-text-input.ts';

const SHIFT_STATE = flags({
  SHIFT_STATE_VALID: 0x8000_0000,
  RIGHT_SHIFT_PRESSED: 1,
  LEFT_SHIFT_PRESSED: 2,
  RIGHT_CONTROL_PRESSED: 4,
  LEFT_CONTROL_PRESSED: 8,
  RIGHT_ALT_PRESSED: 0x10,
  LEFT_ALT_PRESSED: 0x20,
  RIGHT_LOGO_PRESSED: 0x40,
  LEFT_LOGO_PRESSED: 0x80,
  MENU_KEY_PRESSED: 0x100,
  SYS_REQ_PRESSED: 0x200,
});
const TOGGLE_STATE = flags(
  {
    TOGGLE_STATE_VALID: 0x80,
    KEY_STATE_EXPOSED: 0x40,
    SCROLL_LOCK_ACTIVE: 1,
    NUM_LOCK_ACTIVE: 2,
    CAPS_LOCK_ACTIVE: 4,
  },
  UINT8,
);
const KeyData = struct({
  key: InputKey,
  keyState: struct({keyShiftState: SHIFT_STATE, keyToggleState: TOGGLE_STATE}),
});

export const SimpleTextInputEx = protocol({
  name: 'SimpleTextInputEx',
  guid: 'dd9e7534-7762-4698-8c14-f58517a625aa',
  members: {
    reset: method({extendedVerification: optional(BOOLEAN)}),
    readKeyStrokeEx: method({keyData: out(KeyData)}),
    waitForKeyEx: EVENT,
    setState: method({keyToggleState: pointer(TOGGLE_STATE)}),
    registerKeyNotify: method({
      keyData: pointer(KeyData),
      keyNotificationFunction: func({keyData: pointer(KeyData)}),
      notifyHandle: out(POINTER),
    }),
    unregisterKeyNotify: method({notificationHandle: POINTER}),
  },
});
