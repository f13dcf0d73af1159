// The types of completion tokens, for `memory.allocate()`; `tokens` in the public API.
export {Ip4ReceiveToken, Ip4TransmitToken} from './ip4-tokens.ts';
export {ManagedNetworkReceiveToken, ManagedNetworkTransmitToken} from './managed-network.ts';
