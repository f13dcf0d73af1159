// The receiving half of a connection: the window that it offers, and the segments that came early (RFC 9293, 3.10.7.4).
import {BoundedMap} from '../bounded-map.ts';

export const widestWindow = 0xffff;
const mostEarlySegments = 128;

export class Receiver {
  /** The next sequence number. */
  expected = 0;
  window = widestWindow;
  hasFin = false;
  readonly #deliver: (bytes: Buffer | null) => boolean;
  readonly #early = new BoundedMap<number, {payload: Buffer; fin: boolean}>(mostEarlySegments);
  #isReading = true;

  /** `deliver` is a stream's `push`: it gets null at the end, and gives false when its reader has enough. */
  constructor(deliver: (bytes: Buffer | null) => boolean) {
    this.#deliver = deliver;
  }

  /** How far a sequence number lies beyond the expected one. */
  ahead(sequence: number): number {
    return (sequence - this.expected) | 0;
  }

  receive(sequence: number, payload: Buffer, fin: boolean): void {
    if (this.ahead(sequence) > 0) {
      if (this.ahead(sequence) < this.window) this.#early.set(sequence, {payload, fin});
      return;
    }
    this.#take(sequence, payload, fin);
    if (this.#early.size === 0) return;
    for (const [start, segment] of [...this.#early].sort(([a], [b]) => (a - b) | 0)) {
      if (this.ahead(start) > 0) break;
      this.#early.delete(start);
      this.#take(start, segment.payload, segment.fin);
    }
  }

  /** The reader wants more. Gives whether the window had become so narrow that the guest must be told. */
  resume(): boolean {
    const wasNarrow = this.window < widestWindow / 2;
    this.#isReading = true;
    this.window = widestWindow;
    return wasNarrow;
  }

  // The window closes only by what arrives. If its edge moved back, bytes on their way would cost the guest a time-out.
  #take(sequence: number, payload: Buffer, fin: boolean): void {
    const known = -this.ahead(sequence);
    if (known > payload.length || this.hasFin) return;
    const bytes = payload.subarray(known, known + this.window);
    this.hasFin = fin && known + bytes.length === payload.length;
    this.expected = (this.expected + bytes.length + Number(this.hasFin)) >>> 0;
    if (bytes.length > 0) {
      this.window -= bytes.length;
      this.#isReading = false;
      if (this.#deliver(bytes) || this.#isReading) this.resume();
    }
    if (this.hasFin) this.#deliver(null);
  }
}
