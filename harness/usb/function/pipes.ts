// Where the function driver's transfers meet the host's, packet by packet.
import type {UsbAnswer, UsbTransfer} from '../transfer.ts';

export const IN = 0x80;
const none = Buffer.alloc(0);

/** One call of Transfer(). */
export interface Posted {
  /** The endpoint's, with its direction bit. */
  address: number;
  buffer: number;
  size: number;
  /** What is to be sent, or room for what comes. */
  data: Buffer;
  moved: number;
}

type Wanted = Pick<UsbTransfer, 'direction' | 'length' | 'data'>;

/** A transfer that the host waits for. */
export class HostRequest {
  readonly transfer: Wanted;
  readonly answered: Promise<UsbAnswer>;
  /** IN data that it has been given. */
  readonly pieces: Buffer[] = [];
  moved = 0;
  readonly #logged: UsbTransfer | undefined;
  #resolve: ((answer: UsbAnswer) => void) | undefined;

  /** `logged` is the log's entry, which shows if the host has given up. */
  constructor(transfer: Wanted, logged?: UsbTransfer) {
    this.#logged = logged;
    this.transfer = transfer;
    this.answered = new Promise(resolve => {
      this.#resolve = resolve;
    });
  }

  get isWaiting(): boolean {
    return this.#resolve !== undefined && this.#logged?.outcome !== 'cancelled';
  }

  answer(answer: UsbAnswer): void {
    if (this.isWaiting) this.#resolve?.(answer);
    this.#resolve = undefined;
  }
}

/** Copies as much OUT data as fits, and gives how much that was. */
function receive(posted: Posted, request: HostRequest): number {
  const count = request.transfer.data.copy(posted.data, posted.moved, request.moved);
  posted.moved += count;
  request.moved += count;
  return count;
}

/** USB 2.0, 5.8.3: a transfer ends, on either side, when it is full or with a short packet. */
export function moveBulk(
  posted: Posted,
  request: HostRequest,
  packetSize: number,
  addsZeroLength: boolean,
): {isComplete: boolean} {
  const {length, data} = request.transfer;
  if (!(posted.address & IN)) {
    receive(posted, request);
    const isTaken = request.moved === data.length;
    if (isTaken) request.answer('ok');
    const wasShort = isTaken && (data.length === 0 || data.length % packetSize !== 0);
    return {isComplete: wasShort || posted.moved === posted.size};
  }
  for (;;) {
    const packet = posted.data.subarray(posted.moved, posted.moved + packetSize);
    const isShort = packet.length < packetSize;
    request.pieces.push(packet);
    posted.moved += packet.length;
    request.moved += packet.length;
    // A packet that overruns the host's buffer becomes babble further on.
    if (isShort || request.moved >= length) request.answer(Buffer.concat(request.pieces));
    const isComplete = isShort || (posted.moved === posted.size && !addsZeroLength);
    if (isComplete || !request.isWaiting) return {isComplete};
  }
}

/** USB 2.0, 8.5.3. `request` is the last whose SETUP packet the driver has read. */
export function moveControl(posted: Posted, request: HostRequest | undefined): {isComplete: boolean} {
  // The host needs no more than the data of a read, so its status stage comes late, or never.
  if (!request?.isWaiting) return {isComplete: posted.size === 0};
  const {direction, length, data} = request.transfer;
  if (!(posted.address & IN)) {
    if (direction === 'in' || length === 0) {
      if (length === 0 && direction === 'in') request.answer(none);
      return {isComplete: posted.size === 0};
    }
    return {isComplete: receive(posted, request) > 0};
  }
  if (direction === 'in') {
    posted.moved = Math.min(posted.size, length);
    request.answer(posted.data);
  } else if (request.moved === data.length && posted.size === 0) request.answer('ok');
  return {isComplete: !request.isWaiting};
}
