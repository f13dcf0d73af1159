// What a device class and the framework see of each other.
import type {Attachment, Site} from '../devices/device.ts';
import type {DeviceState} from './device-state.ts';
import type {ControlRequest, UsbAnswer, UsbTransfer} from './transfer.ts';

// biome-ignore lint/suspicious/noConfusingVoidType: a handler need not have a return statement
type Handled = UsbAnswer | undefined | void | Promise<UsbAnswer | undefined | void>;

/** Each may be async. Calls for one endpoint come one at a time. */
export interface UsbHandlers {
  /** Sees every control request first, but for SET_ADDRESS, which QEMU answers. Undefined gives the standard answer. */
  onControl?: ((request: ControlRequest) => Handled) | undefined;
  /** The guest reads a bulk endpoint on which nothing is queued. Undefined lets it wait for `send()`. */
  onIn?: ((endpoint: number, length: number) => Handled) | undefined;
  /** A large transfer may come in several pieces. Undefined accepts it. */
  onOut?: ((endpoint: number, data: Buffer) => Handled) | undefined;
  /** The port was reset. */
  onReset?: (() => unknown) | undefined;
}

/** One scenario's instance of a device class. */
export interface Behaviour extends UsbHandlers {
  /** The device is being put into a machine. */
  attach?(site: Site): Promise<Pick<Attachment, 'keys' | 'mac' | 'reset' | 'close'>>;
  /** The guest chose a configuration or an alternate setting. */
  onSelect?(): void;
  onHaltCleared?(endpoint: number): void;
  /** What the log and faults call a transfer that is beginning, such as `SET_REPORT`. */
  nameOf?(transfer: UsbTransfer): string | undefined;
}

/** What a behaviour can do by itself. */
export interface Port {
  /** Undefined until the device is in a machine. */
  readonly state: DeviceState | undefined;
  /** Queues on an IN endpoint. It resolves when the guest has it, and never if that does not happen. */
  send(endpoint: number, answer: Exclude<UsbAnswer, 'hang'>, name?: string): Promise<void>;
  /** How many messages wait there. */
  queued(endpoint: number): number;
  /** Drops them. */
  flush(endpoint: number): void;
  /** Stalls the endpoint until the guest clears it. */
  halt(endpoint: number): void;
  /** Whether the guest polls this interrupt endpoint. */
  isPolled(endpoint: number): boolean;
}
