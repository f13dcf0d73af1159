// ARP and IP4 as one model.
import {
  type Arp,
  type ArpState,
  advanceArp,
  askFor,
  callArp,
  cancelAsking,
  closeChild,
  initialArp,
  openChild,
  receiveArp,
} from '../arp/index.ts';
import {
  advanceIp4,
  type Context,
  callIp4,
  type Ip4State,
  initialIp4,
  receiveIp4,
  resolved,
} from '../ip4/index.ts';
import type {Model, Turn} from '../model/model.ts';

export interface StackState {
  arp: ArpState;
  ip4: Ip4State;
  hasMedia: boolean;
}

export function initialStack(mac: string): StackState {
  return {arp: initialArp(mac), ip4: initialIp4(mac), hasMedia: true};
}

/** The parts, joined for one step. */
function join(state: StackState, given: Turn): {arp: Arp; ip4: Context} {
  // With the cable pulled, nothing that a part sends goes out.
  const turn: Turn = state.hasMedia ? given : {...given, send() {}};
  const arp: Arp = {
    state: state.arp,
    turn,
    hear: ({child, address, mac}) => resolved(ip4, child, address, mac),
  };
  // IP4 asks once for each address, so that is its request's tag too.
  const neighbours: Context['neighbours'] = {
    open: (name, address) => openChild(arp, name, address),
    close: name => closeChild(arp, name),
    request: (name, target, fallback) => askFor(arp, name, target, target, fallback),
    cancel: (name, target) => cancelAsking(arp, name, target),
  };
  const ip4: Context = {state: state.ip4, turn, neighbours, hasMedia: state.hasMedia};
  return {arp, ip4};
}

export const stackModel: Model<StackState> = {
  call(state, turn, name, input) {
    if (name.startsWith('cable.')) {
      state.hasMedia = name === 'cable.plug';
      return {};
    }
    const {arp, ip4} = join(state, turn);
    if (name.startsWith('Arp.')) return callArp(arp, name, input);
    const outputs = callIp4(ip4, name, input);
    // That of `Ip4.poll`.
    if (typeof input.frame === 'string') stackModel.receive(state, turn, Buffer.from(input.frame, 'hex'));
    return outputs;
  },
  receive(state, turn, frame) {
    if (!state.hasMedia) return;
    const {arp, ip4} = join(state, turn);
    receiveArp(arp, frame);
    receiveIp4(ip4, frame);
  },
  advance(state, turn, ms) {
    const {arp, ip4} = join(state, turn);
    advanceIp4(ip4, ms, slice => advanceArp(arp, slice));
  },
};
