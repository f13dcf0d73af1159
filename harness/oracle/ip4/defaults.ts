// Ip4Config2 (UEFI 2.10, 28.5), which holds the default address. No DHCP client is running.

import {isDeepStrictEqual} from 'node:util';
import {broadcastIp, zeroIp} from '../../net/packets/address.ts';
import {anyOf, hasQuirk} from '../model/choices.ts';
import type {Values} from '../model/model.ts';
import {isHostAddress, isReserved, isStation, passesCheck} from './addresses.ts';
import type {DataInput} from './inputs.ts';
import {createInterface, dropUnusedInterfaces} from './interfaces.ts';
import {withdraw} from './output.ts';
import {quirk} from './quirks.ts';
import {localRoute, removeRoutes} from './routes.ts';
import {type Context, type Defaults, interfaceOf, type Station} from './state.ts';
import {inAnyOrder} from './tables.ts';

const [INFO, POLICY, ADDRESS, GATEWAY, DNS] = [
  'InterfaceInfo',
  'Policy',
  'ManualAddress',
  'Gateway',
  'DnsServer',
].map(name => `Ip4Config2DataType${name}`) as [string, string, string, string, string];
const policies = ['Ip4Config2PolicyStatic', 'Ip4Config2PolicyDhcp'];
/** Of one element, in bytes. */
const sizes: Record<string, number> = {[INFO]: 128, [POLICY]: 4, [ADDRESS]: 8, [GATEWAY]: 4, [DNS]: 4};
const routeSize = 12;

function notify({state, turn}: Context, dataTypes: string[]): void {
  for (const {dataType, event} of state.defaults.listeners)
    if (dataTypes.includes(`${dataType}`)) turn.signal(event);
}

function setGatewayRoutes({state}: Context, gateways: readonly string[]): void {
  const table = interfaceOf(state, state.defaults);
  removeRoutes(
    table,
    table.routes.filter(({gatewayAddress}) => gatewayAddress !== zeroIp),
  );
  table.routes.unshift(
    ...gateways.map(gatewayAddress => ({subnetAddress: zeroIp, subnetMask: zeroIp, gatewayAddress})),
  );
}

function changeAddress(context: Context, station?: Station): void {
  const {state} = context;
  const {defaults} = state;
  const old = defaults.interface;
  withdraw(context, waiting => waiting.interface === old && !waiting.owner);
  const created = createInterface(context, station);
  if (station) created.routes.push(localRoute(station));
  state.interfaces.unshift(created);
  defaults.interface = created.name;
  if (defaults.gateways.length > 0 && !context.turn.quirk(quirk.lostGateway))
    setGatewayRoutes(context, defaults.gateways);
  const followers = state.children.filter(({config}) => config.useDefaultAddress);
  for (const child of followers.length > 0 && hasQuirk(context, quirk.oldDefault) ? [] : followers) {
    withdraw(context, ({owner}) => owner?.child === child.name);
    Object.assign(child, {interface: created.name, routes: [], ways: {}});
  }
  dropUnusedInterfaces(context);
  if (
    !station &&
    state.unfinished.length > 0 &&
    context.turn.pick('dropping fragments with the default address', [true, false])
  )
    state.unfinished = [];
}

export function setPolicy(context: Context, policy: Defaults['policy']): void {
  const {defaults} = context.state;
  const isNew = policy !== defaults.policy;
  if (isNew) Object.assign(defaults, {policy, gateways: [], dnsServers: []});
  // Asking for DHCP again starts it afresh.
  if (isNew || policy === 'Ip4Config2PolicyDhcp') changeAddress(context);
  notify(context, isNew ? [POLICY, ADDRESS, GATEWAY, DNS] : [POLICY]);
}

function setAddress(context: Context, data: unknown): boolean {
  const {address = zeroIp, subnetMask: mask = zeroIp} = (data ?? {}) as {
    address?: string;
    subnetMask?: string;
  };
  const station = data ? {address, mask} : undefined;
  if (station && !isStation(station)) return false;
  const {state} = context;
  if (!station || !isDeepStrictEqual(station, interfaceOf(state, state.defaults).station))
    changeAddress(context, station);
  return true;
}

function setGateways(context: Context, gateways: string[]): boolean {
  const {state} = context;
  const {station} = interfaceOf(state, state.defaults);
  const passes = (address: string): boolean => {
    const isNearlyValid =
      !station || !(isReserved({...station, address}) || [zeroIp, broadcastIp].includes(address));
    return passesCheck(context, isNearlyValid && isHostAddress(address), isNearlyValid);
  };
  const isValid = new Set(gateways).size === gateways.length && gateways.every(passes);
  if (isValid) state.defaults.gateways = [...gateways];
  if (isValid || (state.defaults.gateways.length > 0 && context.turn.quirk(quirk.lostGateway)))
    setGatewayRoutes(context, isValid ? gateways : []);
  return isValid;
}

function setDnsServers(context: Context, servers: string[]): boolean {
  const isValid = servers.every(each =>
    passesCheck(context, isHostAddress(each), ![zeroIp, broadcastIp].includes(each)),
  );
  if (isValid) context.state.defaults.dnsServers = [...servers];
  return isValid;
}

function setData(context: Context, {dataType, data = null, dataSize}: DataInput): string {
  const unit = sizes[`${dataType}`];
  const size = dataSize ?? (data === null ? 0 : [data].flat().length * (unit ?? 1));
  const isReadOnly =
    dataType === INFO || (dataType !== POLICY && context.state.defaults.policy !== policies[0]);
  const refused = anyOf(context.turn, [
    (data === null) !== (size === 0) && 'EFI_INVALID_PARAMETER',
    unit === undefined && 'EFI_UNSUPPORTED',
    unit !== undefined && isReadOnly && 'EFI_WRITE_PROTECTED',
    unit !== undefined && (dataType === POLICY ? size !== unit : size % unit !== 0) && 'EFI_BAD_BUFFER_SIZE',
  ]);
  if (refused !== undefined) return refused;
  if (dataType === POLICY) {
    if (!policies.includes(data as string)) return 'EFI_INVALID_PARAMETER';
    setPolicy(context, data as Defaults['policy']);
    return 'EFI_SUCCESS';
  }
  const list = (data ?? []) as string[];
  const isSet =
    dataType === ADDRESS
      ? setAddress(context, data)
      : (dataType === GATEWAY ? setGateways : setDnsServers)(context, list);
  if (isSet) notify(context, [`${dataType}`]);
  return isSet ? 'EFI_SUCCESS' : 'EFI_INVALID_PARAMETER';
}

/** With its size. */
function dataOf({state, turn}: Context, dataType: string): [data: unknown, size: number] | undefined {
  const {policy, gateways, dnsServers} = state.defaults;
  const {station, routes} = interfaceOf(state, state.defaults);
  const unit = sizes[dataType] ?? 0;
  const list = dataType === GATEWAY ? gateways : dnsServers;
  if (dataType === POLICY) return [policy, unit];
  if (dataType === ADDRESS) return station && [{address: station.address, subnetMask: station.mask}, unit];
  if (dataType !== INFO)
    return unit > 0 && list.length > 0 ? [inAnyOrder(list), list.length * unit] : undefined;
  const {address: stationAddress = zeroIp, mask: subnetMask = zeroIp} = station ?? {};
  const info = {ifType: 1, hwAddressSize: 6, hwAddress: state.mac, stationAddress, subnetMask};
  const routeTableSize = routes.length * (routes.length > 0 && turn.quirk(quirk.infoSizes) ? 1 : routeSize);
  return [{...info, routeTableSize, routeTable: inAnyOrder(routes)}, unit + routes.length * routeSize];
}

function getData(context: Context, {dataType, dataSize: room}: DataInput): Values {
  if (room === null) return {status: 'EFI_INVALID_PARAMETER'};
  const [data, dataSize = 0] = dataOf(context, `${dataType}`) ?? [];
  if (data === undefined) return {status: 'EFI_NOT_FOUND'};
  if (room !== undefined && room < dataSize) return {status: 'EFI_BUFFER_TOO_SMALL', dataSize};
  const isLeft = dataType === INFO && (room ?? 0) > dataSize && context.turn.quirk(quirk.infoSizes);
  return {status: 'EFI_SUCCESS', dataSize: isLeft ? room : dataSize, data};
}

function listen({state}: Context, {dataType = 0, event}: DataInput, isOn: boolean): string {
  const {listeners} = state.defaults;
  if (!event) return 'EFI_INVALID_PARAMETER';
  const index = listeners.findIndex(each => each.dataType === dataType && each.event === event);
  if (!isOn) return index >= 0 && listeners.splice(index, 1) ? 'EFI_SUCCESS' : 'EFI_NOT_FOUND';
  if (!(dataType in sizes)) return 'EFI_UNSUPPORTED';
  if (index >= 0) return 'EFI_ACCESS_DENIED';
  listeners.push({dataType, event});
  return 'EFI_SUCCESS';
}

export const config2Calls: Record<string, (context: Context, input: DataInput) => Values> = {
  'Ip4Config2.setData': (context, input) => ({status: setData(context, input)}),
  'Ip4Config2.getData': getData,
  'Ip4Config2.registerDataNotify': (context, input) => ({status: listen(context, input, true)}),
  'Ip4Config2.unregisterDataNotify': (context, input) => ({status: listen(context, input, false)}),
};
