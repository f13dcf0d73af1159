// The specification fixes no timer's phase, so each deadline is a window.
import type {Turn} from '../model/model.ts';
import type {Window} from './state.ts';

/** The coarsest clock that a driver may keep its time-outs by. */
export const grainMs = 1000;

export function around(ms: number): Window {
  return {earliest: ms - grainMs, latest: ms + grainMs};
}

/** Of a time-out in EFI_IP4_CONFIG_DATA, where zero is none. */
export function lifeOf(microseconds: number): {life?: Window} {
  return microseconds === 0 ? {} : {life: around(microseconds / 1000)};
}

/** Moves `window` on by `ms`, and says whether it is over. */
export function passes(window: Window | undefined, ms: number): boolean {
  if (window === undefined) return false;
  window.earliest = Math.max(0, window.earliest - ms);
  window.latest -= ms;
  return window.latest <= 0;
}

/** A time-out that shows no sign is left open until it matters, so that it makes no more states meanwhile. */
export function hasRunOut(turn: Turn, window: Window | undefined): boolean {
  return window?.earliest === 0 && turn.pick('the phase of a timer', [false, true]);
}

/** Moves `window` on by `ms`, and says whether its timer ran out meanwhile. */
export function runsOut(turn: Turn, window: Window | undefined, ms: number): boolean {
  return passes(window, ms) || hasRunOut(turn, window);
}
