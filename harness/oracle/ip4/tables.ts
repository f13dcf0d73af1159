import {isDeepStrictEqual} from 'node:util';
import {show} from '../../uefi/show.ts';
import {Allowed} from '../model/model.ts';

/** The specification gives no table an order. */
export function inAnyOrder(rows: readonly unknown[]): Allowed {
  const sorted = (list: readonly unknown[]): string[] => list.map(row => JSON.stringify(row)).toSorted();
  const expected = sorted(rows);
  return new Allowed(
    structuredClone(rows),
    `${show(rows)} in any order`,
    actual => Array.isArray(actual) && isDeepStrictEqual(sorted(actual), expected),
  );
}
