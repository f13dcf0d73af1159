// One connection that a guest has opened (RFC 9293, 3.10.7), as a stream that Node's servers take for a socket.
import {Duplex} from 'node:stream';
import type {Tcp} from '../packets/tcp.ts';
import {Sender} from './sender.ts';

export type Segment = Pick<Tcp, 'sequence'> & Partial<Tcp>;

export interface ConnectionOptions {
  syn: Tcp;
  initialSequence: number;
  /** The most data that a segment on this route can hold. */
  mss: number;
  send(segment: Segment): void;
  /** Runs `task` when no frame is being handled, so that an answer never arrives in the middle of a send. */
  inTurn(task: () => void): void;
  isLossy(): boolean;
  onOpen(): void;
}

const defaultMss = 536;
// A guest that asks for less would get a frame for every few bytes.
const leastMss = 64;
const mostWindowScale = 14;
const ownWindow = 0xffff;
const mostHeldBytes = 256 * 1024;

export class TcpConnection extends Duplex {
  readonly #options: ConnectionOptions;
  readonly #sender: Sender;
  readonly #windowScale: number;
  #state: 'syn-received' | 'established' | 'finished' | 'reset' = 'syn-received';
  #expected: number;
  #hasFin = false;
  #isReading = true;
  #isResetDue = false;
  /** Ends a write or the end of writing, once the guest has acknowledged enough. */
  #waiting: {isDone: () => boolean; callback: () => void} | undefined;

  constructor(options: ConnectionOptions) {
    super();
    const {syn} = options;
    this.#options = options;
    this.#expected = (syn.sequence + 1) >>> 0;
    this.#windowScale = Math.min(syn.windowScale ?? 0, mostWindowScale);
    this.#sender = new Sender({
      mss: Math.max(leastMss, Math.min(syn.mss ?? defaultMss, options.mss)),
      window: syn.window,
      inTurn: options.inTurn,
      isLossy: options.isLossy,
      emit: (position, payload, {fin, psh}) => this.#send(position, {payload, fin, psh}),
    });
  }

  /** Whether a SYN is this connection's own, sent again. Any other means that the guest has begun anew. */
  isOpenedBy(syn: Tcp): boolean {
    return syn.sequence === this.#options.syn.sequence && !this.destroyed;
  }

  receive(segment: Tcp): void {
    if (this.#state === 'reset') {
      if (!segment.rst) this.#options.send(resetFor(segment));
      return;
    }
    const ahead = (segment.sequence - this.#expected) | 0;
    if (segment.rst) {
      if (ahead >= 0 && ahead <= ownWindow) this.forget();
    } else if (segment.syn) {
      // The guest repeats its SYN until this arrives, so it needs no timer.
      const windowScale = segment.windowScale === undefined ? undefined : 0;
      if (this.#state === 'syn-received') this.#send(-1, {syn: true, mss: this.#options.mss, windowScale});
      else this.#acknowledge();
    } else if (segment.ack) this.#receiveAcknowledged(segment, ahead);
  }

  /** Sends a reset once all that was written has arrived. */
  resetWhenSent(): void {
    this.#options.inTurn(() => {
      this.#isResetDue = true;
      this.#settle();
    });
  }

  /** Ends it with no word to the guest. */
  forget(): void {
    this.#state = 'reset';
    this.#sender.stop();
    this.destroy();
  }

  override _read(): void {
    if (this.#isReading) return;
    this.#isReading = true;
    this.#options.inTurn(() => this.#acknowledge());
  }

  override _writev(chunks: {chunk: Buffer}[], callback: () => void): void {
    this.#options.inTurn(() => {
      this.#sender.write(Buffer.concat(chunks.map(({chunk}) => chunk)));
      this.#waiting = {isDone: () => this.#sender.held < mostHeldBytes, callback};
      this.#settle();
    });
  }

  override _final(callback: () => void): void {
    this.#options.inTurn(() => {
      this.#waiting = {isDone: () => this.#sender.isFinAcknowledged, callback};
      this.#sender.finish();
    });
  }

  override _destroy(_error: Error | null, callback: () => void): void {
    this.#sender.stop();
    // A finished connection stays, to acknowledge a FIN that is sent again.
    if (this.#hasFin && this.#sender.isFinAcknowledged) this.#state = 'finished';
    else {
      this.#send(this.#sender.highest, {rst: true});
      this.#state = 'reset';
    }
    callback();
  }

  #receiveAcknowledged(segment: Tcp, ahead: number): void {
    const sender = this.#sender;
    const position =
      sender.acknowledged + ((segment.acknowledgement - this.#sequenceAt(sender.acknowledged)) | 0);
    if (this.#state === 'syn-received') {
      if (position !== 0) {
        this.#options.send(resetFor(segment));
        return;
      }
      this.#state = 'established';
      this.#options.onOpen();
    }
    if (position > sender.highest || Math.abs(ahead) > ownWindow) {
      this.#acknowledge();
      return;
    }
    const {payload, fin} = segment;
    const isBare = payload.length === 0 && !fin;
    // What comes out of order is dropped, and the guest sends it again: requests are short.
    if (ahead <= 0 && -ahead <= payload.length && !this.#hasFin) this.#take(payload.subarray(-ahead), fin);
    if (!isBare || ahead < 0) this.#acknowledge();
    sender.acknowledge(position, segment.window * 2 ** this.#windowScale, isBare);
    this.#settle();
  }

  #take(bytes: Buffer, fin: boolean): void {
    if (bytes.length > 0 && !this.#isReading) return;
    this.#expected = (this.#expected + bytes.length + (fin ? 1 : 0)) >>> 0;
    this.#hasFin = fin;
    if (bytes.length > 0) this.#isReading = this.push(bytes);
    if (fin) this.push(null);
  }

  #settle(): void {
    const waiting = this.#waiting;
    if (waiting?.isDone()) {
      this.#waiting = undefined;
      waiting.callback();
    }
    if (this.#isResetDue && this.#sender.held === 0) this.destroy();
  }

  #sequenceAt(position: number): number {
    return (this.#options.initialSequence + 1 + position) >>> 0;
  }

  #acknowledge(): void {
    this.#send(this.#sender.highest, {});
  }

  #send(position: number, fields: Partial<Tcp>): void {
    if (this.#state === 'reset') return;
    const sequence = this.#sequenceAt(position);
    const window = this.#isReading ? ownWindow : 0;
    this.#options.send(Object.assign(fields, {sequence, acknowledgement: this.#expected, ack: true, window}));
  }
}

/** The answer to a segment that belongs to no connection (RFC 9293, 3.10.7.1). */
export function resetFor({ack, acknowledgement, sequence, syn, fin, payload}: Tcp): Segment {
  if (ack) return {rst: true, sequence: acknowledgement};
  const length = payload.length + Number(syn) + Number(fin);
  return {rst: true, ack: true, sequence: 0, acknowledgement: (sequence + length) >>> 0};
}
