// One connection with a guest (RFC 9293, 3.10.7), as a stream that Node's servers take for a socket.
import {Duplex} from 'node:stream';
import type {Tcp} from '../packets/tcp.ts';
import {Receiver, widestWindow} from './receiver.ts';
import {Sender} from './sender.ts';

export type Segment = Pick<Tcp, 'sequence'> & Partial<Tcp>;

export interface ConnectionOptions {
  /** The guest's. Without it, the lab opens the connection with `sendSyn()`. */
  syn?: Tcp;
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
const mostHeldBytes = 256 * 1024;

export class TcpConnection extends Duplex {
  readonly #options: ConnectionOptions;
  readonly #receiver = new Receiver(bytes => this.push(bytes));
  #sender: Sender;
  #windowScale = 0;
  #state: 'syn-sent' | 'syn-received' | 'established' | 'finished' | 'reset';
  #isResetDue = false;
  /** Ends a write or the end of writing, once the guest has acknowledged enough. */
  #waiting: {isDone: () => boolean; callback: () => void} | undefined;

  constructor(options: ConnectionOptions) {
    super();
    this.#options = options;
    this.#state = options.syn ? 'syn-received' : 'syn-sent';
    this.#sender = this.#synchronise(options.syn ?? {sequence: 0, window: 0});
  }

  /** Asks the guest for the connection, unless it has answered. */
  sendSyn(): void {
    const {send, initialSequence: sequence, mss} = this.#options;
    if (this.#state === 'syn-sent') send({syn: true, sequence, mss, windowScale: 0, window: widestWindow});
  }

  /** Whether a SYN is this connection's own, sent again. Any other means that the guest has begun anew. */
  isOpenedBy(syn: Tcp): boolean {
    return syn.sequence === this.#options.syn?.sequence && !this.destroyed;
  }

  receive(segment: Tcp): void {
    if (this.#state === 'reset') {
      if (!segment.rst) this.#options.send(resetFor(segment));
      return;
    }
    const ahead = this.#receiver.ahead(segment.sequence);
    if (this.#state === 'syn-sent') this.#receiveAnswer(segment);
    else if (segment.rst) {
      if (ahead >= 0 && ahead <= widestWindow) this.onReset(true);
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
  forget(error?: Error): void {
    this.#state = 'reset';
    this.#sender.stop();
    this.destroy(error);
  }

  /** The guest has sent a reset. The lab's servers need only see the stream close. */
  protected onReset(_wasOpen: boolean): void {
    this.forget();
  }

  override _read(): void {
    if (this.#receiver.resume()) this.#options.inTurn(() => this.#acknowledge());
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

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#sender.stop();
    // A finished connection stays, to acknowledge a FIN that is sent again.
    if (this.#receiver.hasFin && this.#sender.isFinAcknowledged) this.#state = 'finished';
    else {
      this.#send(this.#sender.highest, {rst: true});
      this.#state = 'reset';
    }
    callback(error);
  }

  /** Takes over what the guest's SYN says, and gives a sender that keeps to it. */
  #synchronise(syn: Segment & Pick<Tcp, 'window'>): Sender {
    const {mss, inTurn, isLossy} = this.#options;
    this.#receiver.expected = (syn.sequence + 1) >>> 0;
    this.#windowScale = Math.min(syn.windowScale ?? 0, mostWindowScale);
    return new Sender({
      mss: Math.max(leastMss, Math.min(syn.mss ?? defaultMss, mss)),
      window: syn.window,
      inTurn,
      isLossy,
      emit: (position, payload, {fin, psh}) => this.#send(position, {payload, fin, psh}),
    });
  }

  /** RFC 9293, 3.10.7.3. */
  #receiveAnswer(segment: Tcp): void {
    if (!segment.ack) return;
    if (segment.acknowledgement !== this.#sequenceAt(0)) {
      if (!segment.rst) this.#options.send(resetFor(segment));
    } else if (segment.rst) this.onReset(false);
    else if (segment.syn) {
      this.#sender = this.#synchronise(segment);
      this.#state = 'established';
      this.#acknowledge();
      this.#options.onOpen();
    }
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
    if (position > sender.highest || Math.abs(ahead) > widestWindow) {
      this.#acknowledge();
      return;
    }
    const {payload, fin} = segment;
    const isBare = payload.length === 0 && !fin;
    if (!isBare) this.#receiver.receive(segment.sequence, payload, fin);
    if (!isBare || ahead < 0) this.#acknowledge();
    sender.acknowledge(position, segment.window * 2 ** this.#windowScale, isBare);
    this.#settle();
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
    const {window, expected: acknowledgement} = this.#receiver;
    this.#options.send(Object.assign(fields, {sequence, acknowledgement, ack: true, window}));
  }
}

/** The answer to a segment that belongs to no connection (RFC 9293, 3.10.7.1). */
export function resetFor({ack, acknowledgement, sequence, syn, fin, payload}: Tcp): Segment {
  if (ack) return {rst: true, sequence: acknowledgement};
  const length = payload.length + Number(syn) + Number(fin);
  return {rst: true, ack: true, sequence: 0, acknowledgement: (sequence + length) >>> 0};
}
