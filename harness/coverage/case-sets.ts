// Sets of cases. While a record is made, each is a bigint with one bit for each case.
import {bitSetOf, noCases} from '../../reports/coverage/record.ts';

export const setFrom = (bitSet: string): bigint =>
  BigInt(`0x0${Buffer.from(bitSet, 'base64').reverse().toString('hex')}`);

/** Gives each distinct set its index in a record's `caseSets`. */
export class CaseSets {
  readonly #indexes = new Map<string, number>([['0', noCases]]);

  indexOf(set: bigint): number {
    // A Map is slow with large bigints as keys.
    const key = set.toString(16);
    const index = this.#indexes.get(key) ?? this.#indexes.size;
    this.#indexes.set(key, index);
    return index;
  }

  get stored(): string[] {
    const pack = (hex: string): string =>
      Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex')
        .reverse()
        .toString('base64');
    return [...this.#indexes.keys()].map(hex => (hex === '0' ? bitSetOf([]) : pack(hex)));
  }
}
