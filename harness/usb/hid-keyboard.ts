import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {parseChord} from '../devices/keymap.ts';
import {keys, validate} from '../input/validate.ts';
import {type Description, rawBytes, type Speed} from './description.ts';
import {
  bootKeyboard,
  type HidProtocol,
  KeyboardBehaviour,
  type Led,
  usualEndpoint,
} from './hid-keyboard-behaviour.ts';
import {UsbDevice, type UsbOptions, usbOptionsShape} from './usb-device.ts';

// HID 1.11, 7.1.
const [HID, REPORT] = [0x21, 0x22];

// The boot report of appendix B.1, in the items of 6.2.2.
const reportDescriptor = rawBytes(
  [
    '05 01  09 06  a1 01', // An application collection: Generic Desktop, Keyboard.
    '05 07  19 e0  29 e7  15 00  25 01  75 01  95 08  81 02', // In: a bit for each modifier,
    '75 08  95 01  81 01', // a reserved byte,
    '19 00  29 65  25 65  95 06  81 00', // and six key codes.
    '05 08  19 01  29 05  25 01  75 01  95 05  91 02', // Out: a bit for each LED,
    '95 03  91 01', // and padding.
    'c0',
  ].join(''),
);
// 6.2.1: version 1.11, no country, one report descriptor.
const hidDescriptor = Buffer.of(9, HID, 0x11, 0x01, 0, 1, REPORT, reportDescriptor.length, 0);

function describe(speed: Speed): Description {
  // In ms, but from high speed on it is an exponent (USB 2.0, 9.6.6), and this is 8 ms.
  const interval = speed === 'low' || speed === 'full' ? 10 : 7;
  const endpoint = {address: usualEndpoint, type: 'interrupt', maxPacketSize: 8, interval} as const;
  return {
    // The pair that pid.codes keeps for tests.
    vendorId: 0x1209,
    productId: 0x0001,
    manufacturer: 'efirig',
    product: 'Keyboard',
    interfaces: [{...bootKeyboard, extra: hidDescriptor, endpoints: [endpoint]}],
    otherDescriptors: [
      {type: HID, interface: 0, raw: hidDescriptor},
      {type: REPORT, interface: 0, raw: reportDescriptor},
    ],
  };
}

interface Wait {
  timeout?: Duration | undefined;
}

export class HidKeyboard extends UsbDevice<KeyboardBehaviour> {
  /** Those that are lit. */
  get leds(): Led[] {
    return this.behaviour.leds;
  }

  get protocol(): HidProtocol {
    return this.behaviour.protocol;
  }

  /** What SET_IDLE chose; 0 means that only changes are reported. */
  get idleMs(): number {
    return this.behaviour.idleMs;
  }

  /** Holds a key or a chord, such as `ctrl+a`. It ends when the guest has fetched the report. */
  down(chord: string, options: Wait = {}): Promise<void> {
    return this.#hold('down', chord, options);
  }

  up(chord: string, options: Wait = {}): Promise<void> {
    return this.#hold('up', chord, options);
  }

  async #hold(way: 'down' | 'up', chord: string, options: Wait): Promise<void> {
    const names = parseChord(validate(z.string().min(1), chord, `${way}()`));
    const {timeout} = validate(keys({timeout: durationSchema.optional()}), options, `${way}()`);
    const {behaviour} = this;
    await this.wait(
      `${way === 'down' ? 'holding' : 'releasing'} ${chord} on the USB keyboard`,
      signal => behaviour.hold(names, way === 'down', signal),
      {timeout, explain: () => behaviour.explain(), isInput: true},
    );
  }
}

export const hidKeyboardSchema = keys(usbOptionsShape);

/** A boot keyboard in TypeScript, for `vm.keyboard`. */
export function hidKeyboard(options: UsbOptions = {}): HidKeyboard {
  validate(hidKeyboardSchema, options, 'hidKeyboard()');
  return new HidKeyboard(
    {type: 'hid-keyboard', speeds: ['full'], describe, create: port => new KeyboardBehaviour(port)},
    options,
  );
}
