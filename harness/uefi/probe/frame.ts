import {FirmwareFailure} from '../../base/errors.ts';
import {commands, dataSize, type Mailbox, type SlotValues} from './mailbox.ts';

/** Copy in, call, copy out; each part may be left out. */
export interface Request {
  in?: {address: number; bytes: Buffer};
  call?: {address: number; isIndirect: boolean; arguments: Buffer};
  out?: {address: number; size: number};
}

export interface Reply {
  result: Buffer;
  bytes: Buffer;
}

/** The guest was reset or turned off while a call was under way. */
export class ProbeGone extends FirmwareFailure {}

/** One activation of the probe in the guest: it serves requests, one at a time, until it is told to leave. */
export class Frame {
  readonly reason: number;
  /** What the guest passed, eight bytes each. */
  readonly arguments: Buffer;
  /** Whether the firmware's timers run while the probe waits for a request. */
  timersRun = false;
  isOpen = true;
  /** Requests that have not been answered. */
  backlog = 0;
  readonly #depth: number;
  readonly #mailbox: Mailbox;
  readonly #wake: () => void;
  readonly #scratch: number;
  #turn: Promise<unknown> = Promise.resolve();
  #waiting: {resolve(): void; reject(error: Error): void} | undefined;
  #lost: Error | undefined;

  constructor(mailbox: Mailbox, depth: number, wake: () => void) {
    this.#mailbox = mailbox;
    this.#depth = depth;
    this.#wake = wake;
    this.#scratch = mailbox.header.scratch + depth * dataSize;
    ({reason: this.reason, arguments: this.arguments} = mailbox.slot(depth));
  }

  /** `build` gets the address of guest memory that is this request's alone. */
  exchange(build: (scratch: number) => Request): Promise<Reply> {
    return this.#inTurn(async () => {
      const {in: input, call, out} = build(this.#scratch);
      const values = {
        in: input && {address: input.address, size: input.bytes.length},
        function: call?.address,
        arguments: call?.arguments,
        out,
      };
      await new Promise<void>((resolve, reject) => {
        this.#waiting = {resolve, reject};
        this.#post(call?.isIndirect ? commands.callIndirect : commands.call, values, input?.bytes);
      });
      if (this.#lost) throw this.#lost;
      const {result, data} = this.#mailbox.slot(this.#depth, out?.size);
      return {result, bytes: data};
    });
  }

  /** Returns to the guest's caller, after the requests that are waiting. */
  leave(result?: Buffer): Promise<void> {
    this.isOpen = false;
    return this.#inTurn(async () => this.#post(commands.leave, {result}));
  }

  /** The guest has answered. */
  done(): void {
    this.#waiting?.resolve();
  }

  lose(error: Error): void {
    this.isOpen = false;
    this.#lost = error;
    this.#waiting?.reject(error);
  }

  #inTurn<T>(action: () => Promise<T>): Promise<T> {
    this.backlog++;
    const outcome = this.#turn.then(() => (this.#lost ? Promise.reject(this.#lost) : action()));
    const over = (): void => void this.backlog--;
    this.#turn = outcome.then(over, over);
    return outcome;
  }

  #post(command: number, values: Partial<SlotValues>, data?: Buffer): void {
    this.#mailbox.post(this.#depth, command, {...values, timersRun: Number(this.timersRun)}, data);
    if (this.#mailbox.header.sleeping) this.#wake();
  }
}
