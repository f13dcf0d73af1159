// The cache that all children of a service share (UEFI 2.10, 29.1.1 and 29.1.4).
import {hasQuirk} from '../model/choices.ts';
import {type Arp, after, hasCome} from './context.ts';
import {arpQuirks} from './quirks.ts';
import {type ArpState, type Entry, type Family, isSameFamily} from './state.ts';

export function remove(state: ArpState, gone: readonly Entry[]): void {
  state.entries = state.entries.filter(entry => !gone.includes(entry));
}

/** Whether an entry has just timed out is settled only here, where the answer shows. */
export function lookUp({state, turn}: Arp, isWanted: (entry: Entry) => boolean): Entry[] {
  const wanted = state.entries.filter(isWanted);
  const gone = wanted.filter(({expiry}) => expiry !== null && hasCome(turn, expiry, state.now));
  remove(state, gone);
  return wanted.filter(entry => !gone.includes(entry));
}

export function refresh(state: ArpState, entry: Entry): void {
  entry.expiry = entry.lifetime === 0 ? null : after(state, entry.lifetime);
}

export function insert(state: ArpState, fields: Omit<Entry, 'expiry'>): void {
  const entry = {...fields, expiry: null};
  refresh(state, entry);
  state.entries.unshift(entry);
}

export function hasAddress(arp: Arp, entry: Entry, side: 'sw' | 'hw', address: string): boolean {
  if (entry[side] !== null) return entry[side] === address;
  return /^[0.:]+$/.test(address) && hasQuirk(arp, arpQuirks.denyMatchesZero);
}

/** The deny entries for either address; those for the protocol address come first. */
export function denials(arp: Arp, family: Family, sw: string | null, hw: string | null): Entry[] {
  const deniesSw = (entry: Entry): boolean =>
    sw !== null && isSameFamily(entry.family, family) && hasAddress(arp, entry, 'sw', sw);
  const deniesHw = (entry: Entry): boolean => hw !== null && hasAddress(arp, entry, 'hw', hw);
  return lookUp(arp, entry => entry.isDeny && (deniesSw(entry) || deniesHw(entry))).sort(
    (a, b) => Number(deniesSw(b)) - Number(deniesSw(a)),
  );
}

/** The normal entries with these addresses. Null matches any. */
export function mappings(arp: Arp, family: Family, sw: string | null, hw: string | null = null): Entry[] {
  return lookUp(
    arp,
    entry =>
      !entry.isDeny &&
      isSameFamily(entry.family, family) &&
      (sw === null || entry.sw === sw) &&
      (hw === null || entry.hw === hw),
  );
}
