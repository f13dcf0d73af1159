// Ways of asking the Turn that keep the number of live states small.
import type {Quirk} from '../model/model.ts';
import {quirk} from './quirks.ts';
import type {Context} from './state.ts';

/** A freedom that an implementation uses always or never. */
export function habit({state, turn}: Context, freedom: string, usual: boolean): boolean {
  state.habits[freedom] ??= turn.pick(freedom, [usual, !usual]);
  return state.habits[freedom];
}

/** For a quirk that shows only later: it is had always or never. */
export function always({state, turn}: Context, which: Quirk): boolean {
  state.habits[which.name] ??= turn.quirk(which);
  return state.habits[which.name] as boolean;
}

/** One of the statuses that apply, since the specification gives them no order. */
export function refusal({turn}: Context, reasons: (string | false)[]): string | undefined {
  const [first, ...others] = reasons.filter(reason => reason !== false);
  return first === undefined ? undefined : turn.pick('the order of the checks', [first, ...others]);
}

/** Whether an address passes, given what the specification asks and the less that edk2 does. */
export function passesCheck({turn}: Context, isValid: boolean, isNearlyValid: boolean): boolean {
  return isValid || (isNearlyValid && turn.quirk(quirk.laxAddresses));
}
