// The state that the standard requests read and change (USB 2.0, 9.4).
import type {Descriptors} from './descriptors.ts';
import type {Configuration, Endpoint, Setting} from './layout.ts';
import type {Setup, UsbAnswer} from './transfer.ts';

const requestNames: Record<number, string> = {
  0: 'GET_STATUS',
  1: 'CLEAR_FEATURE',
  3: 'SET_FEATURE',
  6: 'GET_DESCRIPTOR',
  7: 'SET_DESCRIPTOR',
  8: 'GET_CONFIGURATION',
  9: 'SET_CONFIGURATION',
  10: 'GET_INTERFACE',
  11: 'SET_INTERFACE',
  12: 'SYNCH_FRAME',
  48: 'SET_SEL',
  49: 'SET_ISOCH_DELAY',
};
const recipients = ['device', 'interface', 'endpoint'] as const;
const [ENDPOINT_HALT, DEVICE_REMOTE_WAKEUP] = [0, 1];
const SELF_POWERED = 0x40;

/** Undefined for a class or vendor request. */
export function standardName({requestType, request}: Setup): string | undefined {
  return (requestType & 0x60) === 0 ? requestNames[request] : undefined;
}

export interface StateListener {
  /** The guest chose a configuration or an alternate setting. */
  selected(): void;
  haltCleared(endpoint: number): void;
}

export class DeviceState {
  readonly descriptors: Descriptors;
  readonly halted = new Set<number>();
  #configuration: Configuration | undefined;
  readonly #alternates = new Map<number, number>();
  readonly #listener: StateListener;
  #remoteWakeup = false;
  /** Those of the settings in force, which every transfer looks up. */
  #endpoints: Endpoint[] | undefined;

  constructor(descriptors: Descriptors, listener: StateListener) {
    this.descriptors = descriptors;
    this.#listener = listener;
  }

  /** Its value; 0 until the guest has chosen one. */
  get configuration(): number {
    return this.#configuration?.value ?? 0;
  }

  /** The one in force for each interface. */
  get settings(): Setting[] {
    const all = this.#configuration?.settings ?? [];
    const numbers = [...new Set(all.map(({number}) => number))];
    return numbers.flatMap(number => {
      const own = all.filter(each => each.number === number);
      return own.find(({alternate}) => alternate === (this.#alternates.get(number) ?? 0)) ?? own.slice(0, 1);
    });
  }

  endpoint(address: number): Endpoint | undefined {
    this.#endpoints ??= this.settings.flatMap(({endpoints}) => endpoints);
    return this.#endpoints.find(each => each.address === address);
  }

  reset(): void {
    this.#configure(undefined);
    this.#remoteWakeup = false;
  }

  /** A request that the device does not know, or that names what it does not have, is stalled (9.2.7). */
  answer(setup: Setup): UsbAnswer {
    const {requestType, value, index} = setup;
    const recipient = recipients[requestType & 0x1f];
    const setting =
      recipient === 'interface' ? this.settings.find(({number}) => number === index) : undefined;
    const isEndpoint =
      recipient === 'endpoint' && ((index & 0x7f) === 0 || this.endpoint(index) !== undefined);
    const name = standardName(setup);
    switch (name) {
      case 'GET_DESCRIPTOR':
        return (
          this.descriptors.find(value >> 8, value & 0xff, recipient === 'device' ? undefined : index) ??
          'stall'
        );
      case 'GET_STATUS': {
        if (recipient !== 'device')
          return setting || isEndpoint ? Buffer.of(Number(isEndpoint && this.halted.has(index)), 0) : 'stall';
        const {attributes = 0} = this.#configuration ?? this.descriptors.configurations[0] ?? {};
        return Buffer.of((attributes & SELF_POWERED ? 1 : 0) | (this.#remoteWakeup ? 2 : 0), 0);
      }
      case 'SET_FEATURE':
      case 'CLEAR_FEATURE':
        if (isEndpoint && value === ENDPOINT_HALT) this.#setHalt(index, name === 'SET_FEATURE');
        else if (recipient === 'device' && value === DEVICE_REMOTE_WAKEUP)
          this.#remoteWakeup = name === 'SET_FEATURE';
        else return 'stall';
        return 'ok';
      case 'GET_CONFIGURATION':
        return Buffer.of(this.configuration);
      case 'SET_CONFIGURATION':
        return this.#setConfiguration(value);
      case 'GET_INTERFACE':
        return setting ? Buffer.of(setting.alternate) : 'stall';
      case 'SET_INTERFACE':
        return this.#setInterface(index, value);
      case 'SET_SEL':
      case 'SET_ISOCH_DELAY':
        return this.descriptors.speed === 'super' ? 'ok' : 'stall';
      default:
        return 'stall';
    }
  }

  #setHalt(endpoint: number, isHalted: boolean): void {
    if (isHalted) this.halted.add(endpoint);
    else {
      this.halted.delete(endpoint);
      this.#listener.haltCleared(endpoint);
    }
  }

  #setConfiguration(wanted: number): UsbAnswer {
    const configuration = this.descriptors.configurations.find(({value}) => value === wanted);
    if (configuration === undefined && wanted !== 0) return 'stall';
    this.#configure(configuration);
    this.#listener.selected();
    return 'ok';
  }

  #setInterface(number: number, alternate: number): UsbAnswer {
    const setting = this.#configuration?.settings.find(
      each => each.number === number && each.alternate === alternate,
    );
    if (setting === undefined) return 'stall';
    this.#alternates.set(number, alternate);
    this.#endpoints = undefined;
    for (const {address} of setting.endpoints) this.halted.delete(address);
    this.#listener.selected();
    return 'ok';
  }

  #configure(configuration: Configuration | undefined): void {
    this.#configuration = configuration;
    this.#alternates.clear();
    this.#endpoints = undefined;
    this.halted.clear();
  }
}
