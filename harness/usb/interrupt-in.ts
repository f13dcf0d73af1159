// An interrupt IN endpoint. usbredir has the device push its packets to QEMU ahead of the guest's polls,
// so it is QEMU's pcap file of the device's traffic that tells us which of them the guest has fetched.
import {milliseconds} from '../base/duration.ts';
import type {DeviceState} from './device-state.ts';
import {asMessage, type Message} from './outbox.ts';
import type {Redirect} from './redirect.ts';
import {type Resident, strike} from './resident.ts';
import type {UsbTransfer} from './transfer.ts';

// QEMU drops packets once it holds 2,000.
const mostAhead = 500;

/** What the endpoint needs of its device's session. */
interface Connection {
  resident: Resident;
  state: DeviceState;
  redirect: Redirect;
  unplug(): void;
}

export class InterruptIn {
  isPolled = false;
  readonly #endpoint: number;
  readonly #connection: Connection;
  /** With QEMU, but not yet with the guest. */
  #ahead: Message[] = [];
  /** To be pushed next. Faults have been applied to these already: QEMU has dropped them, or a fault has delayed them. */
  #again: Message[] = [];
  #isDelayed = false;
  #hasStalled = false;

  constructor(endpoint: number, connection: Connection) {
    this.#endpoint = endpoint;
    this.#connection = connection;
  }

  /** QEMU forgets what it holds when the guest stops polling. */
  setPolled(isPolled: boolean): void {
    this.isPolled = isPolled;
    this.#hasStalled = false;
    if (!isPolled) this.#again.unshift(...this.#ahead.splice(0).filter(({outcome}) => outcome !== 'stall'));
    this.pump();
  }

  /** Drops the messages that wait to be pushed again. */
  flush(): void {
    this.#again = [];
  }

  pump(): void {
    while (this.isPolled && !this.#isDelayed && this.#ahead.length < mostAhead) {
      if (this.#connection.state.halted.has(this.#endpoint)) {
        // Only one: any that QEMU still held after the halt was cleared would be a stall too many.
        if (!this.#hasStalled) this.#push({outcome: 'stall', data: Buffer.alloc(0)});
        return;
      }
      this.#hasStalled = false;
      const again = this.#again.shift();
      if (again !== undefined) this.#push(again);
      else if (!this.#takeNext()) return;
    }
  }

  /** The guest's transfer has ended with so many bytes, which may be several packets. */
  completed(length: number): void {
    let left = length;
    do {
      const message = this.#ahead.shift();
      if (message === undefined) break;
      left -= message.data.length;
      this.#connection.resident.log(this.#transferOf(message));
      message.onTaken?.();
    } while (left > 0);
    this.pump();
  }

  /** Applies any fault to the next message in the outbox, and pushes what is left. False if there is no message. */
  #takeNext(): boolean {
    const {resident, state, unplug} = this.#connection;
    const outbox = resident.outbox(this.#endpoint);
    const size = state.endpoint(this.#endpoint)?.maxPacketSize || 8;
    const message = outbox.take(size, size);
    if (message === undefined) return false;
    const {action, length, duration = 0} = strike(resident, this.#transferOf(message)) ?? {};
    if (action === undefined || action === 'short')
      this.#push({...message, data: message.data.subarray(0, length)});
    else if (action === 'delay') this.#delay(message, milliseconds(duration));
    else if (action === 'unplug') unplug();
    else if (action !== 'hang') {
      // As on a bulk endpoint, the data of a failed transfer stays in the device.
      outbox.putBack(message);
      this.#push(asMessage(action));
    }
    return true;
  }

  /** No later message passes it meanwhile. */
  #delay(message: Message, ms: number): void {
    this.#isDelayed = true;
    setTimeout(() => {
      this.#isDelayed = false;
      this.#again.push(message);
      this.pump();
    }, ms).unref();
  }

  #push(message: Message): void {
    this.#hasStalled = message.outcome === 'stall';
    this.#ahead.push(message);
    if (this.#hasStalled) this.#connection.state.halted.add(this.#endpoint);
    this.#connection.redirect.pushInterrupt(this.#endpoint, message.outcome, message.data);
  }

  #transferOf({outcome, data, name}: Message): UsbTransfer {
    const endpoint = this.#endpoint;
    return {type: 'interrupt', endpoint, direction: 'in', name, length: data.length, data, outcome};
  }
}
