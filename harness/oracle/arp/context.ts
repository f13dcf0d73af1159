// What each part of the ARP model works with during one step.
import type {Turn} from '../model/model.ts';
import type {ArpState, Window} from './state.ts';

/** How a request by a driver above has ended. */
interface Outcome {
  child: string;
  tag: string;
  address: string;
  /** Undefined if it timed out, was cancelled, or was denied meanwhile. */
  mac: string | undefined;
}

export interface Arp {
  state: ArpState;
  turn: Turn;
  /** It is called at the moment of the outcome, and may ask, cancel and close in its turn. */
  hear(outcome: Outcome): void;
}

/** When a time-out that starts now ends. The first tick that counts it down can come at any moment. */
export function after({now, tuning: {tick}}: ArpState, time: number): Window {
  const whole = Math.ceil(time / tick) * tick;
  return {earliest: now.earliest + whole - tick, latest: now.latest + whole};
}

/** Whether `deadline` has come by the moment `by`. If it has not, it is known more closely afterwards. */
export function hasCome(turn: Turn, deadline: Window, by: Window): boolean {
  if (deadline.latest <= by.earliest) return true;
  if (deadline.earliest > by.latest) return false;
  if (turn.pick("the phase of ARP's timer", [false, true])) return true;
  deadline.earliest = Math.max(deadline.earliest, Math.min(by.earliest + 1, deadline.latest));
  return false;
}
