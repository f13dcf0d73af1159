// What a device says to one transfer: its state decides first, then its faults, then its handlers and queues.
import {EventEmitter, once} from 'node:events';
import {setTimeout as pause} from 'node:timers/promises';
import {milliseconds} from '../base/duration.ts';
import {type DeviceState, standardName} from './device-state.ts';
import {type Ending, ended} from './ending.ts';
import {asMessage, type Message} from './outbox.ts';
import type {Packet} from './redirect.ts';
import {ask, type Resident, strike} from './resident.ts';
import type {UsbAnswer, UsbTransfer} from './transfer.ts';

export interface Request {
  packet: Packet;
  transfer: UsbTransfer;
  /** Ends once the packet has its answer, which may be that it is cancelled. */
  over: Ending;
}

interface Hooks {
  stirred(endpoint: number): void;
  unplug(): void;
}

export class Responder {
  readonly #resident: Resident;
  readonly #state: DeviceState;
  readonly #hooks: Hooks;
  readonly #changes = new EventEmitter().setMaxListeners(0);

  constructor(resident: Resident, state: DeviceState, hooks: Hooks) {
    this.#resident = resident;
    this.#state = state;
    this.#hooks = hooks;
  }

  /** Something was queued on the endpoint, or its halt has changed. */
  stir(endpoint: number): void {
    this.#changes.emit(String(endpoint));
    this.#hooks.stirred(endpoint);
  }

  /** A device that hangs, or is unplugged, does not call `reply`. */
  async respond(request: Request, reply: (message: Message) => void): Promise<void> {
    const {packet, transfer, over} = request;
    const {endpoint} = transfer;
    transfer.name =
      (packet.setup && standardName(packet.setup)) ?? this.#resident.behaviour.nameOf?.(transfer);
    if (endpoint !== 0 && this.#state.endpoint(endpoint) === undefined) return reply(asMessage('error'));
    if (this.#state.halted.has(endpoint)) return reply(asMessage('stall'));

    const {action, length, duration = 0} = strike(this.#resident, transfer) ?? {};
    if (action === 'unplug') return this.#hooks.unplug();
    if (action === 'delay') await pause(milliseconds(duration), undefined, {signal: over.signal});
    const isFatal = action !== undefined && action !== 'delay' && action !== 'short';
    const answer = isFatal ? action : await this.#handle(request, length);
    if (answer !== 'hang')
      reply(
        typeof answer === 'string' ? asMessage(answer) : {...answer, data: answer.data.subarray(0, length)},
      );
  }

  /** `limit` cuts OUT data short. */
  async #handle(
    {packet, transfer, over}: Request,
    limit: number | undefined,
  ): Promise<Message | Exclude<UsbAnswer, Uint8Array>> {
    const {behaviour} = this.#resident;
    const {setup, endpoint, length} = packet;
    if (setup === undefined && transfer.direction === 'in') return this.#read(endpoint, length, over);
    const data = packet.data.subarray(0, limit);
    const answer = setup
      ? ((await ask(this.#resident, 'onControl', () => behaviour.onControl?.({...setup, data}))) ??
        this.#state.answer(setup))
      : ((await ask(this.#resident, 'onOut', () => behaviour.onOut?.(endpoint, data))) ?? 'ok');
    // A request may have set or cleared a halt.
    if (setup) this.stir(setup.index);
    if (typeof answer === 'string' && answer !== 'ok') return answer;
    return {
      outcome: 'ok',
      data: transfer.direction === 'out' ? data : asMessage(answer).data.subarray(0, length),
    };
  }

  async #read(endpoint: number, length: number, over: Ending): Promise<Message | 'hang' | 'stall'> {
    const outbox = this.#resident.outbox(endpoint);
    if (outbox.length === 0) {
      const answer = await ask(this.#resident, 'onIn', () =>
        this.#resident.behaviour.onIn?.(endpoint, length),
      );
      if (answer === 'hang') return answer;
      // Through the outbox, so that data which comes too late for this transfer goes to the next.
      if (answer instanceof Uint8Array || (answer !== undefined && !over.hasEnded))
        outbox.add(asMessage(answer));
      this.stir(endpoint);
    }
    for (;;) {
      if (over.hasEnded) throw ended;
      if (this.#state.halted.has(endpoint)) return 'stall';
      const message = outbox.take(length, this.#state.endpoint(endpoint)?.maxPacketSize || 1);
      if (message !== undefined) return message;
      await once(this.#changes, String(endpoint), {signal: over.signal});
    }
  }
}
