// Configure() and GetModeData() (UEFI 2.10, 28.3.5 and 28.3.6).

import {isDeepStrictEqual} from 'node:util';
import {mtu} from '../../net/packets/ethernet.ts';
import {ip4HeaderSize} from '../../net/packets/ip4.ts';
import {anyOf, habit, hasQuirk} from '../model/choices.ts';
import type {Values} from '../model/model.ts';
import {isStation} from './addresses.ts';
import {cancel} from './cancel.ts';
import {setPolicy} from './defaults.ts';
import {leave} from './igmp.ts';
import {createInterface, dropUnusedInterfaces} from './interfaces.ts';
import {routesOf} from './next-hop.ts';
import {quirk} from './quirks.ts';
import {localRoute} from './routes.ts';
import {type Child, type Config, type Context, interfaceOf, type Station} from './state.ts';
import {inAnyOrder} from './tables.ts';

const stationIn = (config: Config): Station => ({address: config.stationAddress, mask: config.subnetMask});

export function stop(context: Context, child: Child): void {
  const {state} = context;
  cancel(context, child);
  leave(context, child);
  state.children = state.children.filter(each => each !== child);
  dropUnusedInterfaces(context);
  if (state.arrivals[child.name] && !hasQuirk(context, quirk.staleArrivals))
    delete state.arrivals[child.name];
}

function start(context: Context, name: string, config: Config): string {
  const {state} = context;
  const {defaults, interfaces} = state;
  const child = {name, config, ways: {}, groups: [], receiveTokens: []};
  if (!config.useDefaultAddress) {
    const station = stationIn(config);
    const used =
      interfaces.find(each => isDeepStrictEqual(each.station, station)) ?? createInterface(context, station);
    if (!interfaces.includes(used)) interfaces.push(used);
    state.children.push({...child, interface: used.name, routes: [localRoute(station)]});
    return 'EFI_SUCCESS';
  }
  const isMapped = interfaceOf(state, defaults).station !== undefined;
  if (!isMapped && habit(context, 'UEFI 2.10, 28.3.6: not waiting for a DHCP client to be loaded', false))
    return 'EFI_UNSUPPORTED';
  if (!isMapped && defaults.policy === 'Ip4Config2PolicyStatic') setPolicy(context, 'Ip4Config2PolicyDhcp');
  state.children.push({...child, interface: defaults.interface, routes: []});
  return isMapped ? 'EFI_SUCCESS' : 'EFI_NO_MAPPING';
}

export function configure(context: Context, name: string, config: Config): string {
  const {state, turn} = context;
  const child = state.children.find(each => each.name === name);
  const identity = (each: Config): unknown => each.useDefaultAddress || stationIn(each);
  const refused = anyOf(context.turn, [
    !config.useDefaultAddress && !isStation(stationIn(config)) && 'EFI_INVALID_PARAMETER',
    child !== undefined &&
      !isDeepStrictEqual(identity(child.config), identity(config)) &&
      'EFI_ALREADY_STARTED',
  ]);
  if (refused !== undefined) return refused;
  if (child === undefined) return start(context, name, config);
  if (config.rawData !== child.config.rawData && !turn.quirk(quirk.rawSwitch)) return 'EFI_ALREADY_STARTED';
  if (interfaceOf(state, child).station === undefined) return 'EFI_NO_MAPPING';
  cancel(context, child);
  child.config = config;
  return 'EFI_SUCCESS';
}

/** Where IsStarted or IsConfigured is false, what follows it is undefined. */
export function modeDataOf({state}: Context, child: Child | undefined): Values {
  if (child === undefined) return {isStarted: false};
  const {station} = interfaceOf(state, child);
  if (station === undefined) return {isStarted: true, isConfigured: false};
  return {
    isStarted: true,
    maxPacketSize: mtu - ip4HeaderSize,
    configData: {...child.config, stationAddress: station.address, subnetMask: station.mask},
    isConfigured: true,
    groupTable: inAnyOrder(child.groups),
    routeTable: inAnyOrder(routesOf(state, child)),
  };
}
