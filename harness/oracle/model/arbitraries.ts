// What the generators of steps share.
import fc from 'fast-check';
import type {Values} from './model.ts';

/** One of the choices, each as often as its weight says. */
export const weighted = <T>(...choices: [weight: number, arbitrary: fc.Arbitrary<T>][]): fc.Arbitrary<T> =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({weight, arbitrary})));

export type Fields = Record<string, fc.Arbitrary<unknown>>;

/** An ordinary object with the required fields, and any of the others. */
export const some = (fields: Fields, requiredKeys: string[] = []): fc.Arbitrary<Values> =>
  fc.record(fields, {requiredKeys, noNullPrototype: true});
