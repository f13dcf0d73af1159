// The host's addresses. Each lasts as long as a child or Ip4Config2 uses it.
import {zeroIp} from '../../net/packets/address.ts';
import {withdraw} from './output.ts';
import type {Context, Interface, Station} from './state.ts';

export function createInterface({state, neighbours}: Context, station?: Station): Interface {
  let number = 0;
  while (state.interfaces.some(({name}) => name === `ip4:${number}`)) number++;
  const name = `ip4:${number}`;
  if (station !== undefined && station.address !== zeroIp) neighbours.open(name, station.address);
  return {name, routes: [], ways: {}, ...(station && {station})};
}

export function dropUnusedInterfaces(context: Context): void {
  const {state, neighbours} = context;
  const used = [state.defaults, ...state.children].map(user => user.interface);
  for (const {name, station} of state.interfaces.filter(each => !used.includes(each.name))) {
    withdraw(context, waiting => waiting.interface === name);
    if (station !== undefined && station.address !== zeroIp) neighbours.close(name);
  }
  state.interfaces = state.interfaces.filter(({name}) => used.includes(name));
}
