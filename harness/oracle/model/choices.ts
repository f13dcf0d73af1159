// Questions that all the models put to their Turn.
//
// Many choices show only many steps later. A habit is a choice that an implementation makes once and then keeps to,
// which keeps the number of possible states small.
import type {Quirk, Turn} from './model.ts';

interface Context {
  state: {habits: Record<string, boolean>};
  turn: Turn;
}

/** The specification allows either answer to `freedom`. Left to itself, the model gives the `usual` one. */
export function habit({state, turn}: Context, freedom: string, usual = true): boolean {
  state.habits[freedom] ??= turn.pick(freedom, [usual, !usual]);
  return state.habits[freedom];
}

/** Whether the implementation has a quirk, as a habit. */
export function hasQuirk({state, turn}: Context, quirk: Quirk): boolean {
  state.habits[quirk.name] ??= turn.quirk(quirk);
  return state.habits[quirk.name] as boolean;
}

/** One of the statuses that apply, if any does. The specification does not order its errors. */
export function anyOf<Status extends string>(
  turn: Turn,
  statuses: readonly (Status | false)[],
): Status | undefined {
  const [first, ...others] = new Set(statuses.filter(status => status !== false));
  return first && turn.pick('which of several errors', [first, ...others]);
}
