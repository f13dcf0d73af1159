// Damages a good file at random, and holds a parser to a value or a clear refusal.
import type {ExecutionContext} from 'ava';
import fc from 'fast-check';

/** For a long search by hand: EFIRIG_MUTATIONS=100 runs a hundred times the rounds. */
const factor = Number(process.env.EFIRIG_MUTATIONS ?? 1);
/** The values at which a length, a count or an offset most often goes wrong. */
const edges = [0, 1, 2, 0x7f, 0x80, 0xff, 0x100, 0x7fff, 0xffff, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff];

/** Most of a disk or a flash is one byte over and over, where damage shows nothing. */
function offsetsInUse(good: Buffer): number[] {
  const reach = 8;
  return [...good.keys()].filter(at =>
    good.subarray(Math.max(0, at - reach), at + reach).some(byte => byte !== good[at]),
  );
}

function editsOf(good: Buffer) {
  const inUse = offsetsInUse(good);
  // Headers come first, and would otherwise be lost among the data.
  const at = fc
    .oneof(fc.nat(Math.min(inUse.length - 1, 255)), fc.nat(inUse.length - 1))
    .map(index => inUse[index]);
  const length = fc.integer({min: 1, max: 64});
  const edit = (weight: number, kind: string, more: object) => ({
    weight,
    arbitrary: fc.record({kind: fc.constant(kind), at, ...more}),
  });
  const number = {value: fc.constantFrom(...edges), size: fc.constantFrom(2, 4), isBigEndian: fc.boolean()};
  const any = fc.oneof(
    edit(6, 'byte', {value: fc.nat(255)}),
    edit(6, 'bit', {bit: fc.nat(7)}),
    edit(6, 'number', number),
    edit(2, 'copy', {from: at, length}),
    edit(1, 'remove', {length}),
    edit(1, 'repeat', {length}),
    edit(1, 'cut', {}),
  );
  return fc.array(any, {minLength: 1, maxLength: 6});
}

function edited(bytes: Buffer, {kind, at, value, bit, size, isBigEndian, from, length}): Buffer {
  if (at >= bytes.length) return bytes;
  if (kind === 'cut') return bytes.subarray(0, at);
  if (kind === 'remove') return Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + length)]);
  if (kind === 'repeat') return Buffer.concat([bytes.subarray(0, at + length), bytes.subarray(at)]);
  if (kind === 'byte') bytes[at] = value;
  if (kind === 'bit') bytes[at] ^= 1 << bit;
  if (kind === 'copy') Buffer.from(bytes.subarray(from, from + length)).copy(bytes, at);
  if (kind === 'number') {
    const field = Buffer.alloc(size);
    field.writeUIntLE(value % 2 ** (8 * size), 0, size);
    (isBigEndian ? field.reverse() : field).copy(bytes, at);
  }
  return bytes;
}

interface Trial {
  good: Buffer;
  parse(bytes: Buffer): unknown;
  /** The classes with which `parse` may refuse a file. Without any, it must take every file. */
  refusals?: (new (
    ...args: never[]
  ) => Error)[];
  rounds: number;
}

/** A failure gives the fewest edits that show it. A parser that hangs meets AVA's time-out. */
export async function checkMutations(t: ExecutionContext, {good, parse, refusals = [], rounds}: Trial) {
  await parse(Buffer.from(good));
  const seen = {values: 0, refusals: 0};
  const property = fc.asyncProperty(editsOf(good), async edits => {
    try {
      await parse(edits.reduce(edited, Buffer.from(good)));
      seen.values++;
    } catch (error) {
      const isOurs = refusals.some(refusal => error instanceof refusal);
      // These show in a message that was made from a wrong value, or that wraps a crash.
      if (!isOurs || /(?<!received )undefined|NaN|\[object |out of range|buffer bounds/.test(error.message))
        throw error;
      seen.refusals++;
    }
  });
  // fast-check's bias is towards the first and last offsets, and would leave few rounds for the others.
  await fc.assert(property, {seed: 1, numRuns: rounds * factor, unbiased: true, includeErrorInReport: true});
  t.true(seen.values > 0, 'some damage is read past');
  t.is(seen.refusals > 0, refusals.length > 0, 'some damage is refused');
}
