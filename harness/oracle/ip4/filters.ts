// Whom a datagram is for (RFC 1122, 3.2.1.3; UEFI 2.10, 28.3.5).

import {broadcastIp, isInSubnet, isMulticastIp, zeroIp} from '../../net/packets/address.ts';
import {allSystems} from '../../net/packets/igmp.ts';
import {ipProtocols} from '../../net/packets/ip4.ts';
import {hasQuirk} from '../model/choices.ts';
import type {Quirk} from '../model/model.ts';
import {isBroadcast} from './addresses.ts';
import {quirk} from './quirks.ts';
import {addressed, type Child, type Context, type Datagram, type Ip4State, interfaceOf} from './state.ts';

export const groupsOf = (state: Ip4State): string[] => [allSystems, ...Object.keys(state.memberships)];

export const isPromiscuous = (state: Ip4State): boolean =>
  state.children.some(({config}) => config.acceptPromiscuous);

export function isForHost(state: Ip4State, destination: string): boolean {
  return (
    groupsOf(state).includes(destination) ||
    addressed(state).some(({station}) => station.address === destination || isBroadcast(destination, station))
  );
}

function isAddressedTo(state: Ip4State, child: Child, {destination}: Datagram): boolean {
  const {station} = interfaceOf(state, child);
  if (isBroadcast(destination, station)) return child.config.acceptBroadcast;
  if (isMulticastIp(destination)) return child.groups.includes(destination);
  // 0.0.0.0 stands for each of the host's addresses.
  const stations = station?.address === zeroIp ? addressed(state).map(each => each.station) : [station];
  return stations.some(each => each?.address === destination);
}

/** What edk2 answers in place of `isAddressedTo()`, where it may differ, and why. */
function departure(
  state: Ip4State,
  child: Child,
  {source, destination}: Datagram,
): [boolean, Quirk] | undefined {
  const stations = addressed(state).map(({station}) => station);
  const {station} = interfaceOf(state, child);
  const leaks = state.children.some(
    each => each.interface === child.interface && each.config.acceptPromiscuous,
  );
  const isOurs = isForHost(state, destination);
  if (station?.address === zeroIp) return [true, isOurs ? quirk.zeroStation : quirk.promiscuousLeak];
  if (destination === broadcastIp) {
    if (stations.some(({address}) => address === zeroIp))
      return [leaks, leaks ? quirk.promiscuousLeak : quirk.zeroStation];
    if (stations.some(each => isInSubnet(source, each))) return undefined;
    return [leaks, leaks ? quirk.promiscuousLeak : quirk.farBroadcast];
  }
  const isKnown = isBroadcast(destination, station) || groupsOf(state).includes(destination);
  return leaks && !isKnown ? [true, quirk.promiscuousLeak] : undefined;
}

function wantsProtocol(
  context: Context,
  {config}: Child,
  {protocol}: Datagram,
  errorAbout?: number,
): boolean {
  if (config.acceptAnyProtocol) return true;
  if (errorAbout === undefined) return protocol === config.defaultProtocol;
  if (config.defaultProtocol !== ipProtocols.icmp)
    return config.acceptIcmpErrors && errorAbout === config.defaultProtocol;
  return config.acceptIcmpErrors || hasQuirk(context, quirk.unwantedErrors);
}

/** `errorAbout` is the protocol of the datagram that an ICMP error quotes. */
export function accepts(context: Context, child: Child, datagram: Datagram, errorAbout?: number): boolean {
  const {state} = context;
  if (interfaceOf(state, child).station === undefined) return false;
  if (child.config.acceptPromiscuous) return true;
  const isAddressed = isAddressedTo(state, child, datagram);
  const [instead, why] = departure(state, child, datagram) ?? [isAddressed];
  if (!((isAddressed || instead) && wantsProtocol(context, child, datagram, errorAbout))) return false;
  return why !== undefined && instead !== isAddressed && hasQuirk(context, why) ? instead : isAddressed;
}
