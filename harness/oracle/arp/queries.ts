// Resolving an address: the request, its retries, and its end (UEFI 2.10, 29.1.8 and 29.1.9).

import {broadcastMac, groupMacOf, zeroMac} from '../../net/packets/address.ts';
import {etherTypes} from '../../net/packets/ethernet.ts';
import {habit, hasQuirk} from '../model/choices.ts';
import {denials, mappings} from './cache.ts';
import {type Arp, after, hasCome} from './context.ts';
import {requestFrame} from './packet.ts';
import {arpQuirks} from './quirks.ts';
import {
  type ArpState,
  type Child,
  type Family,
  ip4Family,
  isSameFamily,
  type Query,
  type Waiter,
} from './state.ts';

export type Resolution =
  {status: 'EFI_SUCCESS'; mac: string} | {status: 'EFI_NOT_READY' | 'EFI_ACCESS_DENIED'; mac?: undefined};

/** The name in place of an event's, for a request that has none. */
export const noEvent = '';

// RFC 1122, 2.3.2.1 recommends at most one request a second for each address.
const floodInterval = 1000;

export function queryFor({queries}: ArpState, family: Family, address: string | null): Query | undefined {
  return queries.find(query => isSameFamily(query.family, family) && query.address === address);
}

/** Ends these requests, and the query with its last one. */
export function finish(arp: Arp, query: Query, mac: string | undefined, ended = query.waiters): void {
  const {state, turn} = arp;
  query.waiters = query.waiters.filter(waiter => !ended.includes(waiter));
  state.queries = state.queries.filter(({waiters}) => waiters.length > 0);
  for (const {child, event, isOwned} of ended) {
    if (isOwned) arp.hear({child, tag: event, address: query.address, mac});
    else if (event !== noEvent) turn.signal(event, {targetHwAddress: mac ?? zeroMac});
  }
}

/** Gives the number of requests that it has ended. */
export function abort(arp: Arp, isMeant: (waiter: Waiter, query: Query) => boolean): number {
  let count = 0;
  for (const query of arp.state.queries) {
    const ended = query.waiters.filter(waiter => isMeant(waiter, query));
    finish(arp, query, undefined, ended);
    count += ended.length;
  }
  return count;
}

function groupMac(arp: Arp, family: Family, address: string): string | undefined {
  if (isSameFamily(family, ip4Family)) return groupMacOf(address);
  const isIp6Group = isSameFamily(family, {type: etherTypes.ip6, length: 16}) && address.startsWith('ff:');
  if (!isIp6Group || hasQuirk(arp, arpQuirks.asksForIp6Group)) return undefined;
  // RFC 2464, 7.
  return ['33', '33', ...address.split(':').slice(-4)].join(':');
}

export function resolve(arp: Arp, child: Child, address: string | null, waiter: Waiter): Resolution {
  if (address === null) return {status: 'EFI_SUCCESS', mac: broadcastMac};
  const {family} = child;
  const group = groupMac(arp, family, address);
  if (group !== undefined) return {status: 'EFI_SUCCESS', mac: group};
  if (denials(arp, family, address, null).length > 0) return {status: 'EFI_ACCESS_DENIED'};
  const [entry] = mappings(arp, family, address);
  if (entry?.hw) return {status: 'EFI_SUCCESS', mac: entry.hw};
  if (waiter.event !== noEvent || !hasQuirk(arp, arpQuirks.requestNeedsEvent))
    ask(arp, child, address, waiter);
  return {status: 'EFI_NOT_READY'};
}

function ask(arp: Arp, child: Child, address: string, waiter: Waiter): void {
  const {state, turn} = arp;
  const attempt = {
    retriesLeft: child.retryCount,
    sent: {...state.now},
    due: after(state, child.retryTimeOut),
  };
  const query = queryFor(state, child.family, address);
  if (query === undefined) {
    state.queries.push({
      family: child.family,
      address,
      waiters: [waiter],
      lifetime: child.entryTimeOut,
      ...attempt,
    });
  } else {
    query.waiters.push(waiter);
    const startsAgain =
      state.now.latest - query.sent.earliest < floodInterval
        ? hasQuirk(arp, arpQuirks.repeatsAtOnce)
        : turn.pick('a second request for an address may start its retries again', [true, false]);
    if (!startsAgain) return;
    Object.assign(query, attempt);
  }
  turn.send(requestFrame(state.mac, child, address));
}

function timeOut(arp: Arp, query: Query): void {
  const {state, turn} = arp;
  const [oldest, newest] = [0, -1].map(at => state.children[query.waiters.at(at)?.child ?? '']);
  const child = oldest === newest || habit(arp, 'the last child to ask sends the retries') ? newest : oldest;
  if (query.retriesLeft === 0 || child === undefined) {
    finish(arp, query, undefined);
    return;
  }
  turn.send(requestFrame(state.mac, child, query.address));
  query.retriesLeft--;
  query.sent = {...state.now};
  // The timer has just ticked, so this wait cannot be cut short.
  query.due = {
    earliest: state.now.earliest + child.retryTimeOut,
    latest: after(state, child.retryTimeOut).latest,
  };
}

const fallsBackOn = (query: Query, other: Query): boolean =>
  query.retriesLeft === 0 && query.waiters.some(({fallback}) => fallback === other.address);

/** Queries do not affect each other, so any order will do, unless the failure of one leads to another. */
function nextDue({state, turn}: Arp, end: number): Query | undefined {
  const [first, ...rest] = state.queries
    .filter(({due}) => due.earliest <= end)
    .sort((a, b) => a.due.latest - b.due.latest);
  if (first === undefined) return undefined;
  const rivals = rest.filter(
    other =>
      other.due.earliest <= first.due.latest && (fallsBackOn(first, other) || fallsBackOn(other, first)),
  );
  return turn.pick('the order of time-outs that come together', [first, ...rivals]);
}

export function advance(arp: Arp, ms: number): void {
  const {state, turn} = arp;
  const end = state.now.latest + ms;
  const atEnd = {earliest: end, latest: end};
  for (let query = nextDue(arp, end); query !== undefined; query = nextDue(arp, end)) {
    if (!hasCome(turn, query.due, atEnd)) continue;
    state.now = {earliest: query.due.earliest, latest: Math.min(query.due.latest, end)};
    timeOut(arp, query);
  }
  state.now = atEnd;
  state.entries = state.entries.filter(({expiry}) => expiry === null || expiry.latest > end);
}
