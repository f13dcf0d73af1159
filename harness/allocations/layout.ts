// What the tracker shares with the host. guest/tracker/shared.h declares the same, and explains each field.
import {type Field, guid, named, struct, u64} from '../../images/struct.ts';

export const [mostRecords, mostHelpers, mostRules] = [16384, 8, 8];
const [frameCount, mostMisuses] = [14, 16];

/** Shorter lists are written as far as they go. */
function list<Value>(item: Field<Value>, length: number): Field<Value[]> {
  return {
    size: item.size * length,
    read: (buffer, offset) =>
      Array.from({length}, (_, index) => item.read(buffer, offset + index * item.size)),
    write(buffer, offset, values) {
      for (const [index, value] of values.entries()) item.write(buffer, offset + index * item.size, value);
    },
  };
}

const Range: Field<{start: number; end: number}> = struct({start: u64, end: u64});
const Stack = list(u64, frameCount);

const kinds = {pool: 1, pages: 2, event: 3, mapping: 4, handle: 5, protocol: 6, opening: 7};

export const Held = struct({
  kind: named(u64, kinds) as Field<keyof typeof kinds>,
  serial: u64,
  key: u64,
  size: u64,
  detail: u64,
  controller: u64,
  isHandedOut: u64,
  guid,
  stack: Stack,
});
/** A record of the ledger: something that has been acquired and not yet released. */
export type Held = ReturnType<typeof Held.read>;

export const Rule = struct({module: Range, first: u64, last: u64, seen: u64, failed: u64, stack: Stack});
export type Rule = ReturnType<typeof Rule.read>;

const misuseKinds = {
  freedTwice: 1,
  overrun: 2,
  writtenAfterFree: 3,
  notItsToRelease: 4,
  timerFired: 5,
  tplChanged: 6,
};

const Misuse = struct({
  kind: named(u64, misuseKinds) as Field<keyof typeof misuseKinds>,
  held: Held as Field<Held>,
  stack: Stack,
});
export type Misuse = ReturnType<typeof Misuse.read>;

export const sharedFields = {
  ledger: u64,
  recordCount: u64,
  serial: u64,
  hasOverflowed: u64,
  misuseCount: u64,
  callKeepingTpl: u64,
  checkTpl: u64,
  checkGuards: u64,
  onImage: u64,
  recorded: Range,
  isStrict: u64,
  isStopped: u64,
  helpers: list(Range, mostHelpers),
  rules: list<Rule>(Rule, mostRules),
  misuses: list<Misuse>(Misuse, mostMisuses),
};
export const Shared = struct(sharedFields);
export type Shared = ReturnType<typeof Shared.read>;
