// The IP4 model. Each function takes a `Context`: the state, the turn, and the ARP below.
export {openIp4} from './firmware.ts';
export {receiveFrame as receiveIp4} from './input.ts';
export {advance as advanceIp4, call as callIp4} from './model.ts';
export {resolved} from './output.ts';
export {quirks} from './quirks.ts';
export {type Context, type Ip4State, initialState as initialIp4} from './state.ts';
export {statuses} from './statuses.ts';
