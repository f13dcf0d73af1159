import {EventEmitter, once} from 'node:events';
import type {Qmp} from '../qemu/qmp.ts';
import {Device, type KeySink, mainPart} from './device.ts';
import {UsbCapture} from './usb-capture.ts';

// USB 2.0, 9.4.7: bmRequestType and bRequest.
const setConfiguration = Buffer.of(0x00, 9);

/**
 * QEMU drops keys when its queue of 16 is full, and empties it when the guest resets the device. So
 * a chord is sent only once a driver polls, and the next only when the guest has fetched the release.
 * Press and release are queued together, so a slow host cannot make a key repeat.
 */
class PacedKeys implements KeySink {
  qmp: Qmp | undefined;
  readonly #capture: UsbCapture;
  readonly #changes = new EventEmitter();
  #polled = false;
  #isDown = false;
  #releases = 0;
  #resets = 0;

  constructor(capture: UsbCapture) {
    this.#capture = capture;
    capture.on('event', ({phase, type, setup, data}) => {
      if (type === 'control' && phase === 'submitted' && setConfiguration.equals(setup.subarray(0, 2))) {
        this.#polled = false;
      }
      if (type !== 'interrupt') return;
      if (phase === 'submitted') this.#polled = true;
      this.#changes.emit('change');
      if (data.length === 0) return;
      const isDown = data.some(byte => byte !== 0);
      if (this.#isDown && !isDown) this.#releases++;
      this.#isDown = isDown;
    });
  }

  async press(chord: readonly string[], signal: AbortSignal): Promise<void> {
    await this.#until(() => this.#polled, signal);
    const [releases, resets] = [this.#releases, this.#resets];
    const event = (down: boolean) => (data: string) => ({
      type: 'key',
      data: {down, key: {type: 'qcode', data}},
    });
    const events = [...chord.map(event(true)), ...chord.toReversed().map(event(false))];
    await this.qmp?.execute('input-send-event', {events});
    // Ctrl-Alt-Del resets the machine before the release is fetched.
    await this.#until(() => this.#releases > releases || this.#resets > resets, signal);
  }

  explain(): string {
    return this.#polled
      ? 'The guest has stopped fetching key reports.'
      : 'No driver in the guest polls the keyboard.';
  }

  reset(): void {
    this.#capture.catchUp();
    this.#polled = false;
    this.#isDown = false;
    this.#resets++;
    this.#changes.emit('change');
  }

  async #until(check: () => boolean, signal: AbortSignal): Promise<void> {
    this.#capture.catchUp();
    while (!check()) await once(this.#changes, 'change', {signal});
  }
}

/** A boot keyboard, for `vm.keyboard`. */
export function usbKeyboard(): Device {
  return new Device({
    type: 'usb-kbd',
    bus: 'usb',
    attach(site) {
      const pcap = site.artifact('pcap');
      const capture = new UsbCapture(pcap);
      const keys = new PacedKeys(capture);
      return {
        parts: [mainPart(site, 'usb-kbd', {pcap})],
        keys,
        async start({qmp}) {
          keys.qmp = qmp;
        },
        reset: () => keys.reset(),
        close: async () => capture.close(),
      };
    },
  });
}
