// A device's connection to QEMU, from plugging in to unplugging. It hands each usbredir message to the part that answers it.
import type {Socket} from 'node:net';
import {formatDuration} from '../base/duration.ts';
import {HostError} from '../base/errors.ts';
import type {UsbCapture} from '../devices/usb-capture.ts';
import {recentAbsenceMs} from '../host/fair-time.ts';
import type {Descriptors} from './descriptors.ts';
import {DeviceState} from './device-state.ts';
import {InterruptIn} from './interrupt-in.ts';

import {DeviceDescriptor, padded} from './layout.ts';
import {Redirect} from './redirect.ts';
import {ask, type Resident} from './resident.ts';
import {Responder} from './responder.ts';
import {TransferQueue} from './transfer-queue.ts';

// The guest was held meanwhile, but one that times a transfer by a hardware counter has seen the time pass.
function blameHostIfAbsent({blameHost}: Resident): void {
  const ms = recentAbsenceMs();
  if (ms !== undefined)
    blameHost(`efirig did not run for ${formatDuration(ms)}, and the guest gave up a USB transfer meanwhile`);
}

export class Session {
  readonly state: DeviceState;
  isConnected = true;
  readonly #resident: Resident;
  readonly #redirect: Redirect;
  readonly #responder: Responder;
  readonly #transfers: TransferQueue;
  readonly #interrupts = new Map<number, InterruptIn>();

  constructor(socket: Socket, capture: UsbCapture | undefined, descriptors: Descriptors, resident: Resident) {
    this.#resident = resident;
    const {behaviour} = resident;
    this.state = new DeviceState(descriptors, {
      selected: () => {
        this.#redirect.describe(this.state.settings);
        behaviour.onSelect?.();
      },
      haltCleared: endpoint => behaviour.onHaltCleared?.(endpoint),
    });
    this.#responder = new Responder(resident, this.state, {
      stirred: endpoint => this.#interrupts.get(endpoint)?.pump(),
      unplug: () => this.#unplug(),
    });
    this.#transfers = new TransferQueue(resident, this.state, this.#responder);
    this.#redirect = new Redirect(socket, {
      packet: packet => {
        if (this.isConnected) this.#transfers.accept(packet);
      },
      cancel: id => {
        if (!this.#transfers.isBeingServed(id)) blameHostIfAbsent(resident);
        this.#transfers.cancel(id);
      },
      reset: () => this.#reset(),
      polling: (endpoint, isPolled) => {
        capture?.catchUp();
        this.#interrupt(endpoint).setPolled(isPolled);
      },
      rejected: () => {
        this.isConnected = false;
        resident.fail(
          new HostError(`QEMU would not attach the ${descriptors.speed}-speed device to its port.`),
        );
      },
    });
    capture?.on('event', ({phase, type, endpoint, length}) => {
      if (phase === 'completed' && type === 'interrupt') this.#interrupts.get(endpoint)?.completed(length);
    });
    this.#redirect.describe([]);
    this.#redirect.connect(descriptors.speed, DeviceDescriptor.read(padded(descriptors.device), 0));
  }

  /** Something was queued on the endpoint, or its halt has changed. */
  stir(endpoint: number): void {
    this.#responder.stir(endpoint);
  }

  flush(endpoint: number): void {
    this.#interrupts.get(endpoint)?.flush();
    this.#transfers.forgetAnswers(endpoint);
  }

  isPolled(endpoint: number): boolean {
    return this.#interrupts.get(endpoint)?.isPolled ?? false;
  }

  close(): void {
    this.#transfers.cancelAll();
    for (const interrupt of this.#interrupts.values()) interrupt.setPolled(false);
    this.isConnected = false;
  }

  #unplug(): void {
    this.#redirect.disconnect();
    this.close();
  }

  #reset(): void {
    this.state.reset();
    this.#transfers.forgetAnswers();
    this.#resident.log({
      type: 'reset',
      endpoint: 0,
      direction: 'out',
      length: 0,
      data: Buffer.alloc(0),
      outcome: 'ok',
    });
    void ask(this.#resident, 'onReset', async () => void (await this.#resident.behaviour.onReset?.()));
  }

  #interrupt(endpoint: number): InterruptIn {
    const known = this.#interrupts.get(endpoint);
    if (known !== undefined) return known;
    const interrupt = new InterruptIn(endpoint, {
      resident: this.#resident,
      state: this.state,
      redirect: this.#redirect,
      unplug: () => this.#unplug(),
    });
    this.#interrupts.set(endpoint, interrupt);
    return interrupt;
  }
}
