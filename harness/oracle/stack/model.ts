// ARP and IP4 as one model.
import {InputError} from '../../errors.ts';
import {type Arp, type ArpState, advanceArp, callArp, initialArp, receiveArp} from '../arp/index.ts';
import type {Model, Turn} from '../model/model.ts';

export interface StackState {
  arp: ArpState;
}

export function initialStack(mac: string): StackState {
  return {arp: initialArp(mac)};
}

/** The parts, joined for one step. */
function join(state: StackState, turn: Turn): {arp: Arp} {
  return {arp: {state: state.arp, turn, hear: () => {}}};
}

export const stackModel: Model<StackState> = {
  call(state, turn, name, input) {
    const {arp} = join(state, turn);
    if (name.startsWith('Arp.')) return callArp(arp, name, input);
    throw new InputError(`unknown call "${name}"`);
  },
  receive(state, turn, frame) {
    receiveArp(join(state, turn).arp, frame);
  },
  advance(state, turn, ms) {
    advanceArp(join(state, turn).arp, ms);
  },
};
