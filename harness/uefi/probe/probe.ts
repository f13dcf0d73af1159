// The host's end of the probe: which activation a request goes to, and who answers the guest's calls.
import {AsyncLocalStorage} from 'node:async_hooks';
import {EventEmitter, once} from 'node:events';
import type {Socket} from 'node:net';
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import {Frame, ProbeGone, type Reply, type Request} from './frame.ts';
import {
  bells,
  deepest,
  type Mailbox,
  type MailboxHeader,
  mailboxSize,
  reasons,
  spareSize,
  thunkCount,
  thunkSize,
} from './mailbox.ts';

/** The places at which the probe can keep control. */
export type Station = 'early' | 'readyToBoot' | 'chained';

/** Gets the guest's arguments and gives the return value, as eight bytes each. */
export type Callback = (words: Buffer) => Promise<Buffer>;

export interface ProbeOwner {
  /** The guest waits at the station until the frame is left. Calls made in here go to that frame. */
  arrive(station: Station, frame: Frame): Promise<void>;
  /** Something went wrong that no caller is there to hear of. */
  fail(error: unknown): void;
}

const stations: Station[] = ['early', 'readyToBoot', 'chained'];
const depthOf = (bell: number): number => bell & (bells.entered - 1);

/** The frame of the callback that is running. */
const running = new AsyncLocalStorage<Frame>();

export class Probe {
  /** Where the guest sees the spare part of the mailbox. */
  spareAddress = 0;
  readonly #mailbox: Mailbox;
  readonly #owner: ProbeOwner;
  readonly #events = new EventEmitter().setMaxListeners(0);
  #doorbell: Socket | undefined;
  #frames: Frame[] = [];
  /** The frames that serve calls made outside any callback, the newest first. */
  #holding: Frame[] = [];
  #callbacks: Callback[] = [];
  #thunks = new WeakMap<object, number>();
  #closed: Error | undefined;
  #lastDriverLog: Buffer | undefined;
  #lastSpare: Buffer | undefined;

  constructor(mailbox: Mailbox, owner: ProbeOwner) {
    this.#mailbox = mailbox;
    this.#owner = owner;
  }

  get header(): MailboxHeader {
    if (this.#closed) throw this.#closed;
    return this.#mailbox.header;
  }

  /** For `activityIn()`. It can be read after the machine has stopped. */
  get driverLog(): Buffer {
    return this.#lastDriverLog ?? this.#mailbox.driverLog;
  }

  /** It takes no turn of the guest, and can be done after the machine has stopped. */
  readSpare(offset: number, length: number): Buffer {
    return this.#lastSpare?.subarray(offset, offset + length) ?? this.#mailbox.readSpare(offset, length);
  }

  writeSpare(offset: number, content: Buffer): void {
    if (!this.#closed) this.#mailbox.writeSpare(offset, content);
  }

  get hasControl(): boolean {
    return this.#holding.some(({isOpen}) => isOpen);
  }

  get isInCallback(): boolean {
    return this.#own !== undefined;
  }

  get #own(): Frame | undefined {
    const frame = running.getStore();
    return frame?.isOpen && this.#frames.includes(frame) ? frame : undefined;
  }

  /** `address` is where the guest sees the mailbox. */
  connect(doorbell: Socket, address: number): void {
    this.#doorbell = doorbell;
    this.spareAddress = address + mailboxSize - spareSize;
    const greeting = Buffer.alloc(9, bells.hello);
    greeting.writeBigUInt64LE(BigInt(address), 1);
    doorbell.on('data', (rung: Buffer) => {
      for (const bell of this.#closed ? [] : rung) {
        if (bell === bells.hello) doorbell.write(greeting);
        else this.#hear(bell);
      }
    });
  }

  /** The status that ResetSystem() was given, if it has been called since the last look and before ExitBootServices(). */
  takeResetStatus(): bigint | undefined {
    return this.#closed ? undefined : this.#mailbox.takeResetStatus();
  }

  /** For a checkpoint. */
  save(): Buffer {
    return this.#mailbox.save();
  }

  /** A guest from a checkpoint may be waiting at a station already. Gives whether the probe has started. */
  resume(saved: Buffer): boolean {
    this.#mailbox.load(saved);
    const {depth, systemTable} = this.header;
    if (depth > 0) this.#hear(bells.entered);
    return systemTable !== 0;
  }

  /** Makes the frame serve the calls that come from no callback. */
  hold(frame: Frame): void {
    this.#holding = [frame, ...this.#holding.filter(({isOpen}) => isOpen)];
    this.#events.emit('held');
  }

  async exchange(build: (scratch: number) => Request): Promise<Reply> {
    const own = this.#own;
    if (own !== undefined) return own.exchange(build);
    for (;;) {
      if (this.#closed) throw this.#closed;
      const frame = this.#holding.find(({isOpen}) => isOpen);
      if (frame) return frame.exchange(build).finally(() => this.#endVisit(frame));
      this.#mailbox.attention = true;
      await once(this.#events, 'held');
    }
  }

  /** An address that the guest can call. One `key` gets one address. */
  thunk(key: object, callback: Callback): number {
    const known = this.#thunks.get(key);
    if (known !== undefined) return known;
    if (this.#callbacks.length === thunkCount) {
      throw new InputError(
        `The guest has been given ${thunkCount} callbacks, which is the limit. Use one function more than once.`,
      );
    }
    const address = this.header.thunks + (this.#callbacks.push(callback) - 1) * thunkSize;
    this.#thunks.set(key, address);
    return address;
  }

  /** All that the guest held is gone. */
  forget(cause: string): void {
    for (const frame of this.#frames) frame?.lose(new ProbeGone(cause));
    this.#frames = [];
    this.#holding = [];
    this.#callbacks = [];
    this.#thunks = new WeakMap();
  }

  close(reason: Error): void {
    if (this.#closed) return;
    this.#closed = reason;
    for (const frame of this.#frames) frame?.lose(reason);
    this.#events.emit('held');
    this.#lastDriverLog = this.#mailbox.driverLog;
    this.#lastSpare = this.#mailbox.readSpare(0, spareSize);
    this.#mailbox.close();
  }

  #hear(bell: number): void {
    if (bell === bells.tooDeep) {
      this.#owner.fail(new FirmwareFailure(`Calls and callbacks are nested more than ${deepest} deep.`));
    } else if (bell & bells.done) {
      this.#frames[depthOf(bell)]?.done();
    } else if (bell & bells.entered && depthOf(bell) < deepest) {
      const frame = new Frame(this.#mailbox, depthOf(bell), () => this.#doorbell?.write(Buffer.of(0)));
      this.#frames[depthOf(bell)] = frame;
      running
        .run(frame, () => this.#serve(frame))
        .catch((error: unknown) => {
          if (!(error instanceof ProbeGone) && error !== this.#closed) this.#owner.fail(error);
        });
    }
  }

  async #serve(frame: Frame): Promise<void> {
    const station = stations.find(name => reasons[name] === frame.reason);
    if (station !== undefined) return this.#owner.arrive(station, frame);
    if (frame.reason === reasons.visit) {
      this.#mailbox.attention = false;
      this.hold(frame);
      return this.#endVisit(frame);
    }
    const callback = this.#callbacks[frame.reason - reasons.firstThunk];
    if (callback === undefined)
      throw new FirmwareFailure('The guest called an address in the probe that is no callback.');
    await frame.leave(await callback(frame.arguments));
  }

  /** A visit lasts for as long as each answer brings on another request. */
  #endVisit(frame: Frame): void {
    if (frame.reason !== reasons.visit) return;
    setImmediate(() => {
      if (frame.isOpen && frame.backlog === 0) frame.leave().catch(() => {});
    });
  }
}
