// The choice of a next hop (RFC 1122, 3.3.1; UEFI 2.10, 28.3.8).

import {isInSubnet, zeroIp} from '../../net/packets/address.ts';
import {habit, hasQuirk} from '../model/choices.ts';
import {hostMask, prefixLength} from './addresses.ts';
import {quirk} from './quirks.ts';
import {localRoute} from './routes.ts';
import {
  type Addressed,
  type Child,
  type Context,
  type Datagram,
  type Ip4State,
  interfaceOf,
  type Route,
  type RoutingTable,
  type Waiting,
  type Way,
} from './state.ts';

type Ends = Pick<Datagram, 'source' | 'destination'>;

const keyOf = ({source, destination}: Ends): string => `${destination} ${source}`;
const defaultTable = (state: Ip4State): RoutingTable => interfaceOf(state, state.defaults);

export function routesOf(state: Ip4State, child: Child): Route[] {
  return [...child.routes, ...(child.config.useDefaultAddress ? interfaceOf(state, child).routes : [])];
}

/** One for each route with the longest prefix that holds `destination`. A /32 tries the destination itself first. */
function waysTo(destination: string, routes: readonly Route[], isLone: boolean): Way[] {
  const matching = routes.filter(({subnetAddress: address, subnetMask: mask}) =>
    isInSubnet(destination, {address, mask}),
  );
  const longest = Math.max(...matching.map(({subnetMask}) => prefixLength(subnetMask)));
  return matching
    .filter(({subnetMask}) => prefixLength(subnetMask) === longest)
    .map(route => ({
      nextHop: isLone || route.gatewayAddress === zeroIp ? destination : route.gatewayAddress,
      route: {...route},
    }));
}

/** The one that `table` remembers if that still holds, or else one of `ways`, which it then remembers. */
function choose({turn}: Context, table: RoutingTable, ends: Ends, ways: Way[]): string | undefined {
  const known = table.ways[keyOf(ends)];
  const holds = known?.isLearned || ways.some(({nextHop}) => nextHop === known?.nextHop);
  if (known !== undefined && (holds || turn.quirk(quirk.staleRoute))) return known.nextHop;
  const [first, ...others] = ways;
  if (first === undefined) return undefined;
  const way = turn.pick('RFC 1122, 3.3.1.2: equal routes', [first, ...others]);
  table.ways[keyOf(ends)] = way;
  return way.nextHop;
}

function defaultWays(state: Ip4State, {destination}: Ends, isLone: boolean): Way[] {
  const ways = waysTo(destination, defaultTable(state).routes, isLone);
  return ways.length === 0 && isLone ? [{nextHop: destination}] : ways;
}

export function nextHopOfChild(context: Context, child: Child, ends: Ends): string | undefined {
  const {state, turn} = context;
  const isLone = interfaceOf(state, child).station?.mask === hostMask;
  const own = choose(context, child, ends, waysTo(ends.destination, routesOf(state, child), isLone));
  if (own !== undefined) return own;
  const [table, ways] = [defaultTable(state), defaultWays(state, ends, isLone)];
  const isThere = ways.length > 0 || keyOf(ends) in table.ways;
  return isThere && (isLone || turn.quirk(quirk.borrowedRoutes))
    ? choose(context, table, ends, ways)
    : undefined;
}

/** For the driver's own messages, which may go by any route that `from` has. */
export function nextHopOfDriver(context: Context, from: Addressed, ends: Ends): string | undefined {
  const {state} = context;
  const isLone = from.station.mask === hostMask;
  const usual = defaultWays(state, ends, isLone);
  const users = state.children.filter(child => child.interface === from.name);
  const near = waysTo(ends.destination, [localRoute(from.station)], isLone);
  const right =
    near.length > 0 || usual.length > 0
      ? near
      : waysTo(
          ends.destination,
          users.flatMap(({routes}) => routes),
          isLone,
        );
  const agrees = right.length === 0 || usual.some(({nextHop}) => nextHop === right[0]?.nextHop);
  return agrees || context.turn.quirk(quirk.echoRoute)
    ? choose(context, defaultTable(state), ends, usual)
    : right[0]?.nextHop;
}

/** The way that a datagram from a /32 is trying. */
export function loneWay(state: Ip4State, waiting: Waiting): Way | undefined {
  const {station} = interfaceOf(state, waiting);
  if (station?.mask !== hostMask) return undefined;
  const key = keyOf({source: station.address, destination: waiting.nextHop});
  const child = state.children.find(({name}) => name === waiting.owner?.child);
  return child?.ways[key] ?? defaultTable(state).ways[key];
}

/** The gateway that a /32 turns to when the destination itself does not answer ARP. */
export function fallbackOf(context: Context, waiting: Waiting): string | undefined {
  const {state, turn} = context;
  const way = loneWay(state, waiting);
  const gateway = way?.route?.gatewayAddress;
  if (way === undefined || gateway === undefined) return undefined;
  if (gateway === waiting.nextHop && !turn.quirk(quirk.lostOnGateway)) return undefined;
  if (gateway === zeroIp && !turn.quirk(quirk.zeroFallback)) return undefined;
  if (habit(context, 'RFC 1122, 3.3.1.3: keeping the gateway that a /32 fell back on', true))
    Object.assign(way, {nextHop: gateway, isLearned: true});
  return gateway;
}

/** RFC 1122, 3.2.2.2: only the gateway in use may name another, and only one on the same subnet. */
export function redirect(context: Context, ends: Ends, sender: string, gateway: string): void {
  const {state} = context;
  for (const child of state.children) {
    const {station} = interfaceOf(state, child);
    const way = child.ways[keyOf(ends)];
    const isRight =
      station?.address === ends.source && isInSubnet(gateway, station) && way?.nextHop === sender;
    if (isRight && !hasQuirk(context, quirk.redirectIgnored))
      Object.assign(way, {nextHop: gateway, isLearned: true});
  }
}
