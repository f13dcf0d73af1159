// The sending half of a connection: windows (RFC 9293, 3.8.6), NewReno's repair (RFC 6582) and the
// retransmission timer (RFC 6298). Positions count the stream's bytes from 0 and never wrap; a FIN takes one.

export interface SenderOptions {
  mss: number;
  window: number;
  emit(position: number, payload: Buffer, flags: {fin: boolean; psh: boolean}): void;
  /** Whether the scenario has the network lose frames. */
  isLossy(): boolean;
  /** Runs a timer's work. */
  inTurn(task: () => void): void;
}

// On a sound cable, silence nearly always means a guest that the host has not scheduled, and repeats would litter
// the capture. On a lossy one, each time-out costs the scenario real time.
const leastTimeoutMs = {sound: 3000, lossy: 250};
// There is no giving up: a guest may be slow, or in a debugger.
const mostTimeoutMs = 8000;
// iPXE gives an e1000 eight receive buffers, and a longer burst loses frames. The round trip is too short for more
// to gain much, and loss here is a scenario's, not congestion, so this window is fixed.
const segmentsInFlight = 8;
const mostDuplicates = 64;
const duplicatesForLoss = 3;
const empty = Buffer.alloc(0);

export class Sender {
  readonly #options: SenderOptions;
  /** From `acknowledged` on. */
  #data: Buffer = empty;
  acknowledged = 0;
  /** The position after the last that was ever sent. */
  highest = 0;
  #next = 0;
  #finAt: number | undefined;
  #window: number;
  /** Where each segment that is on its way ends. */
  #inFlight: number[] = [];
  #duplicates = 0;
  /** Loss is being repaired until this is acknowledged. */
  #recovery = 0;
  #timed: {position: number; startMs: number} | undefined;
  #roundTripMs = 0;
  #timeouts = 0;
  /** After a time-out, how many more acknowledgements of new bytes will show that nothing was lost (RFC 5682). */
  #doubt = 0;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(options: SenderOptions) {
    this.#options = options;
    this.#window = options.window;
  }

  /** Bytes that are written and not yet acknowledged. */
  get held(): number {
    return this.#data.length;
  }

  get isFinAcknowledged(): boolean {
    return this.#finAt !== undefined && this.acknowledged > this.#finAt;
  }

  write(bytes: Buffer): void {
    this.#data = Buffer.concat([this.#data, bytes]);
    this.#pump();
  }

  finish(): void {
    this.#finAt ??= this.acknowledged + this.#data.length;
    this.#pump();
  }

  stop(): void {
    this.#isStopped = true;
    this.#data = empty;
    this.#disarm();
  }

  /** `position` is at most `highest`. Only a segment with nothing else in it (`isBare`) can tell of a loss. */
  acknowledge(position: number, window: number, isBare: boolean): void {
    if (position < this.acknowledged || this.#isStopped) return;
    // A closed window refuses its probe, which says nothing of loss.
    if (this.#window === 0 && window > 0) {
      this.#next = position;
      this.#inFlight = [];
      this.#timeouts = 0;
      this.#disarm();
    }
    const isDuplicate = isBare && window > 0 && window <= this.#window && position < this.#next;
    this.#window = window;
    if (position > this.acknowledged) this.#advance(position);
    else if (isDuplicate && this.#doubt > 0) this.#goBack();
    else if (isDuplicate && ++this.#duplicates === duplicatesForLoss && position >= this.#recovery) {
      this.#recovery = this.highest;
      this.#resend();
    }
    this.#pump();
  }

  #advance(position: number): void {
    this.#data = this.#data.subarray(position - this.acknowledged);
    this.acknowledged = position;
    this.#inFlight = this.#inFlight.filter(end => end > position);
    this.#next = Math.max(this.#next, position);
    this.#duplicates = this.#timeouts = 0;
    this.#doubt = position === this.highest ? 0 : Math.max(0, this.#doubt - 1);
    if (this.#timed && position >= this.#timed.position) {
      const sampleMs = performance.now() - this.#timed.startMs;
      this.#roundTripMs += (sampleMs - this.#roundTripMs) / 8;
      this.#timed = undefined;
    }
    this.#disarm();
    // RFC 6582, 3.2: a partial acknowledgement shows the next hole.
    if (position < this.#recovery && position < this.#next) this.#resend();
  }

  #pump(): void {
    if (this.#isStopped) return;
    const {mss} = this.#options;
    const end = this.acknowledged + this.#data.length;
    // RFC 3042: each duplicate shows that a segment has left the network.
    const segments = segmentsInFlight + Math.min(this.#duplicates, mostDuplicates);
    const limit = this.acknowledged + this.#window;
    while (this.#next < end && this.#inFlight.length < segments) {
      const length = Math.min(mss, end - this.#next, limit - this.#next);
      // RFC 9293, 3.8.6.2.1: no small segment for a small window, while an acknowledgement may yet widen it.
      if (length <= 0 || (length < Math.min(mss, end - this.#next) && this.#next > this.acknowledged)) break;
      if (this.#next >= this.highest)
        this.#timed ??= {position: this.#next + length, startMs: performance.now()};
      this.#next = this.#emit(this.#next, length);
      this.#inFlight.push(this.#next);
    }
    if (this.#next === this.#finAt) this.#next = this.#emit(this.#next, 0);
    if (this.#data.length > 0 || this.acknowledged < this.highest) this.#arm();
  }

  /** Gives the position after the segment. With no bytes it is the FIN. */
  #emit(position: number, length: number): number {
    const start = position - this.acknowledged;
    const payload = this.#data.subarray(start, start + length);
    const fin = payload.length === 0;
    const after = position + (fin ? 1 : payload.length);
    this.highest = Math.max(this.highest, after);
    this.#options.emit(position, payload, {fin, psh: !fin && start + length >= this.#data.length});
    return after;
  }

  /** Sends the oldest segment again, or one byte to probe a closed window. */
  #resend(): number {
    // Karn's rule: nobody knows which copy an acknowledgement answers.
    this.#timed = undefined;
    return this.#emit(this.acknowledged, Math.min(this.#options.mss, Math.max(1, this.#window)));
  }

  /** Sends everything again, since a receiver need not keep what comes out of order. */
  #goBack(): void {
    this.#doubt = this.#duplicates = this.#recovery = 0;
    this.#next = this.#resend();
    this.#inFlight = [this.#next];
  }

  #arm(): void {
    if (this.#timer) return;
    const leastMs = leastTimeoutMs[this.#window === 0 || this.#options.isLossy() ? 'lossy' : 'sound'];
    const delayMs = Math.max(leastMs, 3 * this.#roundTripMs) * 2 ** this.#timeouts;
    const expire = (): void => {
      this.#timer = undefined;
      this.#timeouts++;
      if (this.#doubt > 0 || this.#recovery > this.acknowledged || this.#duplicates > 0) this.#goBack();
      else {
        this.#doubt = 2;
        this.#next = Math.max(this.#next, this.#resend());
      }
      this.#pump();
    };
    this.#timer = setTimeout(() => this.#options.inTurn(expire), Math.min(delayMs, mostTimeoutMs)).unref();
  }

  #disarm(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
