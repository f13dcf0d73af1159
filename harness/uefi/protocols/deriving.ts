import type {Signature} from '../abi/call.ts';

/** The same function, with parameters that follow from those that the caller gives. */
export function deriving<F extends {signature: object}>(
  declared: F,
  derive: NonNullable<Signature['derive']>,
): F {
  return {...declared, signature: {...declared.signature, derive}};
}
