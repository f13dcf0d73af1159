// How Ethernet frames lie in bulk transfers. USB itself knows only packets, and that a short one ends a transfer.

export const shortestFrame = 14;
export const longestFrame = 1514;

/** A unit is what a class sends in one piece: a frame, an RNDIS message or an NCM block. */
export interface Framing {
  /** The longest unit that the guest may send. */
  longest: number;
  /** The length that a unit states, once enough of it is there. Without one, it ends with its transfer. */
  lengthOf?(start: Buffer): number | undefined;
  /** The frames of a unit, or what is wrong with it. */
  unwrap(unit: Buffer): Buffer[] | string;
}

/** Puts OUT data together, which the controller may have cut at any packet's end. */
export class Reassembly {
  readonly #framing: Framing;
  #held: Buffer = Buffer.alloc(0);
  #isSkipping = false;

  constructor(framing: Framing) {
    this.#framing = framing;
  }

  /** Gives the frames that are now whole, and the reason for whatever was dropped. */
  add(piece: Buffer, maxPacketSize: number): (Buffer | string)[] {
    const {longest, lengthOf, unwrap} = this.#framing;
    const results: (Buffer[] | string)[] = [];
    let rest = this.#isSkipping ? Buffer.alloc(0) : Buffer.concat([this.#held, piece]);
    let length = lengthOf?.(rest);
    while (length && length <= Math.min(rest.length, longest)) {
      results.push(unwrap(rest.subarray(0, length)));
      rest = rest.subarray(length);
      length = lengthOf?.(rest);
    }
    if (Math.max(rest.length, length ?? 0) > longest) {
      results.push(`more than ${longest} bytes with no short packet or stated end`);
      rest = Buffer.alloc(0);
      this.#isSkipping = true;
    }
    this.#held = rest;
    if (piece.length === 0 || piece.length % maxPacketSize !== 0) {
      // One byte is what a host sends that cannot send a zero-length packet.
      if (rest.length > 1) results.push(unwrap(rest));
      this.clear();
    }
    return results.flat();
  }

  clear(): void {
    this.#held = Buffer.alloc(0);
    this.#isSkipping = false;
  }
}

/** Cuts a unit to the guest's reads. Only one that fills its last read needs a zero-length packet of its own. */
export class Segmentation {
  #rest: Buffer | undefined;
  #needsEnd = false;

  get isIdle(): boolean {
    return this.#rest === undefined;
  }

  /** `needsEnd` is false for a unit as long as the guest allows, whose end it knows. */
  start(unit: Buffer, needsEnd: boolean): void {
    this.#rest = unit;
    this.#needsEnd = needsEnd;
  }

  take(length: number, maxPacketSize: number): Buffer | undefined {
    const rest = this.#rest;
    this.clear();
    // A read that ends inside a packet gets it all, and so sees a babble if that is too much.
    if (rest === undefined || rest.length < length || length === 0 || length % maxPacketSize !== 0)
      return rest;
    if (rest.length > length || this.#needsEnd) this.#rest = rest.subarray(length);
    return rest.subarray(0, length);
  }

  clear(): void {
    this.#rest = undefined;
  }
}
