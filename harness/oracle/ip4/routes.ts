// Routes() (UEFI 2.10, 28.3.8).
import {isDeepStrictEqual} from 'node:util';
import {isInSubnet, zeroIp} from '../../net/packets/address.ts';
import type {Values} from '../model/model.ts';
import {hostMask, isBroadcast, isMask, isUnicast, passesCheck, subnetOf} from './addresses.ts';
import {quirk} from './quirks.ts';
import type {Child, Context, Route, RoutingTable, Station} from './state.ts';

export function localRoute(station: Station): Route {
  return {subnetAddress: subnetOf(station), subnetMask: station.mask, gatewayAddress: zeroIp};
}

/** Also forgets the next hops that came from them. */
export function removeRoutes(table: RoutingTable, routes: readonly Route[]): void {
  table.routes = table.routes.filter(route => !routes.includes(route));
  for (const [key, way] of Object.entries(table.ways)) {
    if (routes.some(route => isDeepStrictEqual(route, way.route))) delete table.ways[key];
  }
}

function isGateway(context: Context, address: string, station: Station): boolean {
  // A /32 has no neighbours, so its gateway may be anywhere.
  const isNear = station.mask === hostMask || isInSubnet(address, station);
  const isValid = isNear && isUnicast({...station, address});
  return address === zeroIp || passesCheck(context, isValid, isNear && !isBroadcast(address, station));
}

export function routes(context: Context, child: Child, station: Station, input: Values): string {
  const {
    subnetAddress: given = zeroIp,
    subnetMask = zeroIp,
    gatewayAddress = zeroIp,
  } = input as Partial<Route>;
  const subnetAddress = subnetOf({address: given, mask: subnetMask});
  const isValid =
    isMask(subnetMask) &&
    isGateway(context, gatewayAddress, station) &&
    passesCheck(context, subnetAddress === given, true);
  if (!isValid) return 'EFI_INVALID_PARAMETER';
  const alike = child.routes.filter(
    each => each.subnetAddress === subnetAddress && each.subnetMask === subnetMask,
  );
  const found =
    alike.find(each => each.gatewayAddress === gatewayAddress) ??
    (alike.length > 0 && context.turn.quirk(quirk.routeKey) ? undefined : alike[0]);
  if (input.deleteRoute) {
    if (found === undefined) return 'EFI_NOT_FOUND';
    removeRoutes(child, [found]);
  } else {
    if (found !== undefined) return 'EFI_ACCESS_DENIED';
    child.routes.unshift({subnetAddress, subnetMask, gatewayAddress});
  }
  return 'EFI_SUCCESS';
}
