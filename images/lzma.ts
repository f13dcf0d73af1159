// Unpacks the beginning of an LZMA stream, as edk2 compresses firmware volumes (the LZMA SDK's lzma-specification.txt).
import {bytes, struct, u8, u32} from './struct.ts';

const Header = struct({properties: u8, dictionarySize: u32, unpackedSize: bytes(8)});
const [states, mostPositionStates, firstStateAfterMatch] = [12, 16, 7];

/** Adaptive probabilities of 11 bits, each starting at a half. */
const probabilities = (count: number): Uint16Array => new Uint16Array(count).fill(1024);

class RangeDecoder {
  readonly #input: Buffer;
  #at = 0;
  #range = 0xffff_ffff;
  #code = 0;

  constructor(input: Buffer) {
    this.#input = input;
    for (let index = 0; index < 5; index++) this.#shiftIn();
  }

  get isPastEnd(): boolean {
    return this.#at > this.#input.length;
  }

  bit(model: Uint16Array, index: number): number {
    const probability = model[index] ?? 0;
    const bound = (this.#range >>> 11) * probability;
    const bit = Number(this.#code >= bound);
    model[index] = bit ? probability - (probability >>> 5) : probability + ((2048 - probability) >>> 5);
    this.#range = bit ? this.#range - bound : bound;
    this.#code -= bit * bound;
    this.#normalise();
    return bit;
  }

  /** A number whose bits have no model, the highest first. */
  direct(bits: number): number {
    let value = 0;
    for (let index = 0; index < bits; index++) {
      this.#range >>>= 1;
      const bit = Number(this.#code >= this.#range);
      this.#code -= bit * this.#range;
      value = value * 2 + bit;
      this.#normalise();
    }
    return value;
  }

  /** A number whose bits are each modelled by those before it, the highest first. */
  tree(model: Uint16Array, base: number, bits: number): number {
    let node = 1;
    for (let index = 0; index < bits; index++) node = node * 2 + this.bit(model, base + node);
    return node - (1 << bits);
  }

  /** The same, with the lowest bit first. */
  reversedTree(model: Uint16Array, base: number, bits: number): number {
    const value = this.tree(model, base, bits);
    let reversed = 0;
    for (let index = 0; index < bits; index++) reversed = reversed * 2 + ((value >>> index) & 1);
    return reversed;
  }

  #normalise(): void {
    if (this.#range >= 1 << 24) return;
    this.#range = (this.#range << 8) >>> 0;
    this.#shiftIn();
  }

  #shiftIn(): void {
    this.#code = ((this.#code << 8) | (this.#input[this.#at++] ?? 0)) >>> 0;
  }
}

/** Gives a function that reads the length of a match, less the minimum of 2. */
function lengthReader(decoder: RangeDecoder): (positionState: number) => number {
  const [choice, high] = [probabilities(2), probabilities(256)];
  const [low, middle] = [probabilities(mostPositionStates * 8), probabilities(mostPositionStates * 8)];
  return positionState => {
    if (!decoder.bit(choice, 0)) return decoder.tree(low, positionState * 8, 3);
    return decoder.bit(choice, 1)
      ? 16 + decoder.tree(high, 0, 8)
      : 8 + decoder.tree(middle, positionState * 8, 3);
  };
}

/** Gives a function that reads the distance of a match, less the minimum of 1. */
function distanceReader(decoder: RangeDecoder): (length: number) => number {
  const [slots, near, alignment] = [probabilities(4 * 64), probabilities(128), probabilities(16)];
  return length => {
    const slot = decoder.tree(slots, Math.min(length, 3) * 64, 6);
    if (slot < 4) return slot;
    const bits = (slot >>> 1) - 1;
    const base = (2 + (slot & 1)) * 2 ** bits;
    if (slot < 14) return base + decoder.reversedTree(near, base - slot, bits);
    return base + decoder.direct(bits - 4) * 16 + decoder.reversedTree(alignment, 0, 4);
  };
}

/** At most `limit` bytes. A stream that is cut off or damaged gives fewer, or wrong ones. */
export function unpackLzmaStart(stream: Buffer, limit: number): Buffer {
  if (stream.length < Header.size) return Buffer.alloc(0);
  const {properties, unpackedSize} = Header.read(stream, 0);
  const contextBits = properties % 9;
  const literalPositions = 1 << (Math.floor(properties / 9) % 5);
  const positionStates = 1 << Math.floor(properties / 45);
  const output = Buffer.alloc(Math.min(limit, Number(unpackedSize.readBigUInt64LE())));
  const decoder = new RangeDecoder(stream.subarray(Header.size));
  const literals = probabilities((0x300 * literalPositions) << contextBits);
  const isMatch = probabilities(states * mostPositionStates);
  const isLongRepeat = probabilities(states * mostPositionStates);
  const [isRepeat, isOlderRepeat] = [probabilities(states), probabilities(3 * states)];
  const [matchLength, repeatLength] = [lengthReader(decoder), lengthReader(decoder)];
  const matchDistance = distanceReader(decoder);
  /** Those of the last four matches, the newest first. */
  const distances = [0, 0, 0, 0];
  let [at, state] = [0, 0];
  const matchedByte = (): number | undefined => output[at - (distances[0] ?? 0) - 1];

  const literal = (): number => {
    const context = ((at % literalPositions) << contextBits) + ((output[at - 1] ?? 0) >>> (8 - contextBits));
    const expected = matchedByte() ?? 0;
    let [node, isAsExpected] = [1, state >= firstStateAfterMatch];
    for (let shift = 7; shift >= 0; shift--) {
      const expectedBit = (expected >>> shift) & 1;
      const bit = decoder.bit(literals, context * 0x300 + (isAsExpected ? (1 + expectedBit) << 8 : 0) + node);
      isAsExpected &&= bit === expectedBit;
      node = node * 2 + bit;
    }
    state = state < 4 ? 0 : state - (state < 10 ? 3 : 6);
    return node - 0x100;
  };

  /** Makes its distance the newest, and gives its length. */
  const match = (positionState: number): number => {
    const followsMatch = state >= firstStateAfterMatch;
    if (!decoder.bit(isRepeat, state)) {
      const length = matchLength(positionState);
      distances.pop();
      distances.unshift(matchDistance(length));
      state = followsMatch ? 10 : 7;
      return length + 2;
    }
    let age = 0;
    while (age < 3 && decoder.bit(isOlderRepeat, age * states + state)) age++;
    if (age === 0 && !decoder.bit(isLongRepeat, state * mostPositionStates + positionState)) {
      state = followsMatch ? 11 : 9;
      return 1;
    }
    distances.unshift(...distances.splice(age, 1));
    state = followsMatch ? 11 : 8;
    return repeatLength(positionState) + 2;
  };

  while (at < output.length && !decoder.isPastEnd) {
    const positionState = at % positionStates;
    if (!decoder.bit(isMatch, state * mostPositionStates + positionState)) {
      const byte = literal();
      output[at++] = byte;
      continue;
    }
    const end = Math.min(at + match(positionState), output.length);
    // The end marker is a distance that reaches before the start, too.
    if (matchedByte() === undefined) break;
    for (; at < end; at++) output[at] = matchedByte() ?? 0;
  }
  return output.subarray(0, at);
}
