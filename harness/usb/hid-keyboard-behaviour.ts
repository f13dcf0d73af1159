// A boot keyboard (HID 1.11): its keys, its reports, and the class requests.
import {EventEmitter, once} from 'node:events';
import type {Attachment, KeySink} from '../devices/device.ts';
import {usageOf} from '../devices/keymap.ts';
import type {Behaviour, Port} from './behaviour.ts';
import type {ControlRequest, UsbAnswer, UsbTransfer} from './transfer.ts';

/** 4.1 to 4.3. */
export const bootKeyboard = {class: 3, subclass: 1, protocol: 1};
export const usualEndpoint = 0x81;

// 7.2, by bmRequestType and bRequest.
const requestNames = new Map([
  [0xa101, 'GET_REPORT'],
  [0xa102, 'GET_IDLE'],
  [0xa103, 'GET_PROTOCOL'],
  [0x2109, 'SET_REPORT'],
  [0x210a, 'SET_IDLE'],
  [0x210b, 'SET_PROTOCOL'],
]);
// Report types, in the high byte of wValue. The low byte is a report ID, and this device has none.
const [INPUT, OUTPUT] = [0x100, 0x200];
const protocols = ['boot', 'report'] as const;
const idleUnitMs = 4;
// Appendix B.1.
const ledNames = ['numLock', 'capsLock', 'scrollLock', 'compose', 'kana'] as const;
const firstModifier = 0xe0;
const keySlots = 6;
const ERROR_ROLL_OVER = 1;

export type Led = (typeof ledNames)[number];
export type HidProtocol = (typeof protocols)[number];

export class KeyboardBehaviour implements Behaviour, KeySink {
  protocol: HidProtocol = 'report';
  idleMs = 0;
  readonly #port: Port;
  /** Usages, in the order they went down. */
  readonly #held = new Set<number>();
  /** Emits `reset` when the machine is. */
  readonly #machine = new EventEmitter().setMaxListeners(0);
  #leds = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(port: Port) {
    this.#port = port;
  }

  get leds(): Led[] {
    return ledNames.filter((_, bit) => this.#leds & (1 << bit));
  }

  async attach(): Promise<Pick<Attachment, 'keys' | 'reset' | 'close'>> {
    const letGo = (): void => {
      this.#held.clear();
      this.#port.flush(this.#place.endpoint);
      this.onReset();
    };
    return {
      keys: this,
      reset: () => {
        letGo();
        this.#machine.emit('reset');
      },
      close: async () => letGo(),
    };
  }

  /** The release is queued with the press, so however slow the host is, the key does not repeat. */
  press(chord: readonly string[], signal: AbortSignal): Promise<void> {
    const fresh = chord.filter(key => !this.#held.has(usageOf(key)));
    return this.#fetched([...this.#move(fresh, true), ...this.#move(fresh.toReversed(), false)], signal);
  }

  hold(chord: readonly string[], isDown: boolean, signal: AbortSignal): Promise<void> {
    return this.#fetched(this.#move(isDown ? chord : chord.toReversed(), isDown), signal);
  }

  explain(): string {
    return this.#port.isPolled(this.#place.endpoint)
      ? 'The guest has stopped fetching key reports.'
      : 'No driver in the guest polls the keyboard.';
  }

  nameOf({requestType = 0, request = 0}: Partial<UsbTransfer>): string | undefined {
    return requestNames.get((requestType << 8) | request);
  }

  /** What it does not answer is a standard request, or else gets a stall. */
  onControl(request: ControlRequest): UsbAnswer | undefined {
    const {value, index, data} = request;
    if (index !== this.#place.number) return undefined;
    switch (this.nameOf(request)) {
      case 'GET_REPORT':
        if (value === INPUT) return this.#report();
        return value === OUTPUT ? Buffer.of(this.#leds) : 'stall';
      case 'SET_REPORT':
        if (value !== OUTPUT || data.length === 0) return 'stall';
        this.#leds = data.readUInt8(0);
        return 'ok';
      case 'GET_IDLE':
        return Buffer.of(this.idleMs / idleUnitMs);
      case 'SET_IDLE':
        this.idleMs = (value >> 8) * idleUnitMs;
        this.#restartIdle();
        return 'ok';
      case 'GET_PROTOCOL':
        return Buffer.of(protocols.indexOf(this.protocol));
      case 'SET_PROTOCOL':
        this.protocol = protocols[value] ?? this.protocol;
        return value < protocols.length ? 'ok' : 'stall';
      default:
        return undefined;
    }
  }

  /** 7.2.6: a device starts in the report protocol. */
  onReset(): void {
    this.protocol = 'report';
    this.#leds = 0;
    this.idleMs = 0;
    this.#restartIdle();
  }

  /** Raw descriptors may have the keyboard anywhere. */
  get #place(): {number: number; endpoint: number} {
    const settings = this.#port.state?.descriptors.configurations.flatMap(({settings}) => settings) ?? [];
    const hid = settings.filter(setting => setting.class === bootKeyboard.class);
    const own = hid.find(({protocol}) => protocol === bootKeyboard.protocol) ?? hid[0];
    const input = own?.endpoints.find(({type, address}) => type === 'interrupt' && address & 0x80);
    return {number: own?.number ?? 0, endpoint: input?.address ?? usualEndpoint};
  }

  /** One report for each key: edk2 takes one key in 20 ms, and would fall behind whole chords. */
  #move(keys: readonly string[], isDown: boolean): Promise<void>[] {
    return keys.map(usageOf).flatMap(usage => {
      if (this.#held.has(usage) === isDown) return [];
      if (isDown) this.#held.add(usage);
      else this.#held.delete(usage);
      return this.#send();
    });
  }

  /** The same in both protocols, since the report descriptor describes the boot report. */
  #report(): Buffer {
    const held = [...this.#held];
    const modifiers = held
      .filter(usage => usage >= firstModifier)
      .reduce((bits, usage) => bits | (1 << (usage - firstModifier)), 0);
    const keys = held.filter(usage => usage < firstModifier);
    // Appendix C: with more keys than fit, every slot says so.
    const slots = Array.from({length: keySlots}, (_, slot) =>
      keys.length > keySlots ? ERROR_ROLL_OVER : (keys[slot] ?? 0),
    );
    return Buffer.of(modifiers, 0, ...slots);
  }

  /** The idle period counts from the fetch, so that reports do not pile up for a guest that has stopped polling. */
  async #send(): Promise<void> {
    clearTimeout(this.#idleTimer);
    await this.#port.send(this.#place.endpoint, this.#report());
    this.#restartIdle();
  }

  /** 7.2.4: the report is sent again when the idle period passes with no change. */
  #restartIdle(): void {
    clearTimeout(this.#idleTimer);
    if (this.idleMs > 0) this.#idleTimer = setTimeout(() => void this.#send(), this.idleMs).unref();
  }

  async #fetched(reports: Promise<void>[], signal: AbortSignal): Promise<void> {
    const done = new AbortController();
    // Ctrl-Alt-Del resets the machine before the release is fetched. A fault may swallow any other report.
    const reset = once(this.#machine, 'reset', {signal: AbortSignal.any([signal, done.signal])});
    await Promise.race([reports.at(-1), reset]).finally(() => done.abort());
  }
}
