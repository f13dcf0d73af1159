// An interrupt IN endpoint. usbredir has the device push its packets to QEMU ahead of the guest's polls,
// so it is QEMU's pcap file of the device's traffic that tells us which of them the guest has fetched.
import type {Message, Outbox} from './outbox.ts';

// QEMU drops packets once it holds 2,000.
const mostAhead = 500;

/** What the endpoint needs of its device. */
export interface Link {
  maxPacketSize(): number;
  isHalted(): boolean;
  /** Applies any injected fault. Gives undefined if the message is not to be sent. */
  applyFaults(message: Message): Message | undefined | Promise<Message | undefined>;
  push(message: Message): void;
  fetched(message: Message): void;
}

export class InterruptIn {
  isPolled = false;
  readonly #outbox: Outbox;
  readonly #link: Link;
  /** With QEMU, but not yet with the guest. */
  #ahead: Message[] = [];
  /** To be pushed next. Faults have been applied to these already: QEMU has dropped them, or a fault has delayed them. */
  #again: Message[] = [];
  #isDelayed = false;
  #hasStalled = false;

  constructor(outbox: Outbox, link: Link) {
    this.#outbox = outbox;
    this.#link = link;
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
      if (this.#link.isHalted()) {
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
      this.#link.fetched(message);
    } while (left > 0);
    this.pump();
  }

  #takeNext(): boolean {
    const size = this.#link.maxPacketSize();
    const message = this.#outbox.take(size, size);
    if (message === undefined) return false;
    const afterFaults = this.#link.applyFaults(message);
    if (!(afterFaults instanceof Promise)) {
      if (afterFaults !== undefined) this.#push(afterFaults);
      return true;
    }
    this.#isDelayed = true;
    void afterFaults.then(late => {
      this.#isDelayed = false;
      if (late !== undefined) this.#again.push(late);
      this.pump();
    });
    return false;
  }

  #push(message: Message): void {
    this.#hasStalled = message.outcome === 'stall';
    this.#ahead.push(message);
    this.#link.push(message);
  }
}
