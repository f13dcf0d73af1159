// Resetting and destroying a child, and what a driver above ARP does with children of its own.
import {hasQuirk} from '../model/choices.ts';
import {lookUp} from './cache.ts';
import type {Arp} from './context.ts';
import {abort, type Resolution, resolve} from './queries.ts';
import {arpQuirks} from './quirks.ts';
import {ip4Family} from './state.ts';

export function resetChild(arp: Arp, child: string): void {
  abort(arp, waiter => waiter.child === child);
  delete arp.state.children[child];
}

/** CreateChild() and Configure() with the default time-outs. `child` is a name such as `ip4 192.0.2.100`. */
export function openChild({state}: Arp, child: string, address: string): void {
  const {entryTimeOut, retryCount, retryTimeOut} = state.tuning;
  state.children[child] = {family: ip4Family, address, entryTimeOut, retryCount, retryTimeOut};
}

/** DestroyChild(). Its requests that are still open end without an address. */
export function closeChild(arp: Arp, child: string): void {
  const {state} = arp;
  if (state.children[child] === undefined) return;
  if (lookUp(arp, () => true).length > 0 && hasQuirk(arp, arpQuirks.destroyEmptiesCache)) state.entries = [];
  resetChild(arp, child);
}

/**
 * Request(). After EFI_NOT_READY, and only then, `arp.hear()` gets one outcome with this `tag`.
 * `fallback` is the address that the caller will ask for if this one fails, if there is one.
 */
export function askFor(arp: Arp, child: string, address: string, tag: string, fallback?: string): Resolution {
  const asker = arp.state.children[child];
  if (asker === undefined) throw new Error(`The ARP child "${child}" is not open.`);
  return resolve(arp, asker, address, {child, event: tag, isOwned: true, fallback: fallback ?? null});
}

/** Cancel(), of one request or of all the child's. Each is heard of, without an address. */
export function cancelAsking(arp: Arp, child: string, tag?: string): void {
  abort(arp, waiter => waiter.child === child && (tag === undefined || waiter.event === tag));
}
