// What a model of a protocol is. It is pure: a state of plain data, changed by calls, frames and time.
//
// Where the specification leaves a choice, or an implementation has a known quirk, the model asks its
// Turn. Left to itself the Turn gives the first answer, which makes the model a working stack. Held against
// firmware, every answer is tried, and those that the firmware's behaviour rules out are dropped.

export type Values = Record<string, unknown>;

export type Implementation = 'edk2' | 'edk2 virtio-net' | 'edk2 USB' | 'iPXE';

/** A known departure from the specification. It is accepted from these implementations only, and reported. */
export interface Quirk {
  /** Such as `arp-request-needs-event`. */
  name: string;
  /** Such as `UEFI 2.10, 29.1.7`. */
  section: string;
  implementations: readonly Implementation[];
  /** What happens instead of what. */
  summary: string;
}

/** A quirk of edk2's network stack, whatever the NIC. */
export function edk2(name: string, section: string, summary: string): Quirk {
  return {name, section, implementations: ['edk2'], summary};
}

/** Frames that must go out, in a form that leaves the sender its freedom. */
export interface Sending {
  /** One way to send it. */
  frames: Buffer[];
  /** Those of `actual` that are this, or undefined if it is not among them. */
  claim(actual: readonly Buffer[]): Buffer[] | undefined;
}

/** An output that may have any of several values. */
export class Allowed {
  /** What the model itself gives. */
  readonly usual: unknown;
  readonly description: string;
  readonly accepts: (actual: unknown) => boolean;

  constructor(usual: unknown, description: string, accepts: (actual: unknown) => boolean) {
    this.usual = usual;
    this.description = description;
    this.accepts = accepts;
  }
}

export interface Turn {
  /** The specification allows each of them. `freedom` says where. */
  pick<T>(freedom: string, options: readonly [T, ...T[]]): T;
  /** False is the specification's way. */
  quirk(quirk: Quirk): boolean;
  /** Bytes must go out as they are, but for padding. */
  send(frame: Buffer | Sending): void;
  /** A scenario names its own events and tokens. `details` is what the token holds by then. */
  signal(event: string, details?: Values): void;
}

/**
 * Each function changes `state` in place; it is given a copy. A record called `habits`, anywhere in the state, is for
 * choices that an implementation makes once: a missing one is still open, and the judge may take one out again.
 */
export interface Model<State> {
  /** `name` is such as `Arp.request`. An output that is left out is not compared. */
  call(state: State, turn: Turn, name: string, input: Values): Values;
  receive(state: State, turn: Turn, frame: Buffer): void;
  advance(state: State, turn: Turn, ms: number): void;
}

/** One thing that happens to a stack. All of it is JSON, so that it can be written out as a scenario. */
export type Step =
  | {call: string; input?: Values}
  /** In hexadecimal. */
  | {receive: string}
  /** Milliseconds. */
  | {advance: number};

/** What came of one step. */
export interface Effects<Frame = Buffer> {
  outputs: Values;
  events: ({event: string} & Values)[];
  frames: Frame[];
}
