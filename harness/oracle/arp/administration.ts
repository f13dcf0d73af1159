// Add(), Find(), Delete() and Flush() (UEFI 2.10, 29.1.4 to 29.1.7), once their parameters have passed.

import {mac} from '../../net/packets/address.ts';
import {addressBytes, addressText} from '../../net/packets/any-address.ts';
import type {FoundEntry} from '../../uefi/protocols/arp.ts';
import {show} from '../../uefi/show.ts';
import {habit, hasQuirk} from '../model/choices.ts';
import {Allowed, type Values} from '../model/model.ts';
import {denials, hasAddress, insert, lookUp, mappings, refresh, remove} from './cache.ts';
import type {Arp} from './context.ts';
import {type Input, unitsPerMs} from './inputs.ts';
import {ethernetHardware} from './packet.ts';
import {finish, queryFor} from './queries.ts';
import {arpQuirks} from './quirks.ts';
import {type Child, type Entry, type Family, isSameFamily} from './state.ts';

/** What a driver sees that reads `length` bytes of it. */
export function sized(address: string | null, length: number): string | null {
  return address === null ? null : addressText(addressBytes(address, length));
}

export function add(arp: Arp, {family}: Child, input: Input<'add'>): Values {
  const {state, turn} = arp;
  const {denyFlag: isDeny, overwrite} = input;
  const sw = sized(input.targetSwAddress, family.length);
  const hw = sized(input.targetHwAddress, mac.size);
  const matches = [...denials(arp, family, sw, hw), ...mappings(arp, family, sw, hw)];
  if (matches.length > 0 && !overwrite) return {status: 'EFI_ACCESS_DENIED'};

  const older = isDeny ? [] : mappings(arp, family, sw).filter(entry => entry.hw !== hw);
  if (older.length > 0 && !hasQuirk(arp, arpQuirks.addKeepsOldAddress)) {
    // Entries are keyed by their protocol address, yet are said to match only if both addresses do.
    if (!overwrite && turn.pick('another hardware address may count as a match', [true, false]))
      return {status: 'EFI_ACCESS_DENIED'};
    remove(state, older);
  }
  remove(state, matches.length > 1 && hasQuirk(arp, arpQuirks.overwritesOne) ? matches.slice(0, 1) : matches);
  insert(state, {family, isDeny, sw, hw, lifetime: input.timeoutValue / unitsPerMs});
  const query = queryFor(state, family, sw);
  if (query !== undefined && !(matches.length > 0 && hasQuirk(arp, arpQuirks.overwriteLeavesRequest)))
    finish(arp, query, hw ?? undefined);
  return {status: 'EFI_SUCCESS'};
}

function search(
  arp: Arp,
  family: Family,
  call: string,
  {bySwAddress, addressBuffer}: Input<'delete'>,
): Entry[] {
  const address = sized(addressBuffer, bySwAddress ? family.length : mac.size);
  const isInReach = (entry: Entry): boolean => {
    if (isSameFamily(entry.family, family)) return true;
    if (bySwAddress && address !== null) return false;
    // "All addresses" may be all of the shared cache, or all of the protocol that the child works with.
    return habit(arp, `${call} by ${bySwAddress ? 'protocol' : 'hardware'} address reaches other protocols`);
  };
  return lookUp(
    arp,
    entry =>
      (address === null || hasAddress(arp, entry, bySwAddress ? 'sw' : 'hw', address)) && isInReach(entry),
  );
}

const findDataSize = 12;

function describe(arp: Arp, own: Family, entry: Entry): Omit<FoundEntry, 'size'> {
  const family =
    isSameFamily(entry.family, own) || hasQuirk(arp, arpQuirks.findMislabels) ? own : entry.family;
  return {
    denyFlag: entry.isDeny,
    staticFlag: entry.lifetime === 0,
    hwAddressType: ethernetHardware,
    swAddressType: family.type,
    hwAddressLength: mac.size,
    swAddressLength: family.length,
    swAddress: addressText(addressBytes(entry.sw ?? '00', family.length)),
    hwAddress: entry.hw ?? addressText(Buffer.alloc(mac.size)),
  };
}

/** In any order, and with any padding. */
function listing(entries: Omit<FoundEntry, 'size'>[]): Values {
  const least = findDataSize + mac.size + Math.max(...entries.map(entry => entry.swAddressLength));
  const usual = Math.ceil(least / 4) * 4;
  const fits = (size: unknown): boolean => typeof size === 'number' && size >= least;
  const canonical = (list: object[]): string =>
    list
      .map(entry => JSON.stringify(Object.entries({...entry, size: 0}).sort()))
      .sort()
      .join();
  return {
    entryLength: new Allowed(
      usual,
      `a multiple of 4 from ${least}`,
      size => fits(size) && Number(size) % 4 === 0,
    ),
    entryCount: entries.length,
    entries: new Allowed(
      entries.map(entry => ({size: usual, ...entry})),
      `${show(entries)} in any order`,
      actual =>
        Array.isArray(actual) &&
        actual.every(({size}) => fits(size)) &&
        canonical(actual) === canonical(entries),
    ),
  };
}

export function find(arp: Arp, {family}: Child, input: Input<'find'>): Values {
  const found = search(arp, family, 'Find()', input);
  if (found.length === 0) return {status: 'EFI_NOT_FOUND'};
  const dynamic = input.refresh ? found.filter(({lifetime}) => lifetime > 0) : [];
  // The description promises a refresh only for one protocol address; the parameter's text, for any match.
  const isSpecific = input.bySwAddress && input.addressBuffer !== null;
  if (dynamic.length > 0 && (isSpecific || habit(arp, 'Find() refreshes every match')))
    for (const entry of dynamic) refresh(arp.state, entry);
  const {entryLength, entryCount, entries} = listing(found.map(entry => describe(arp, family, entry)));
  return {
    status: 'EFI_SUCCESS',
    ...(input.entryLength !== null && {entryLength}),
    ...(input.entryCount !== null && {entryCount}),
    // Without both sizes a caller cannot read them.
    ...(![input.entries, input.entryLength, input.entryCount].includes(null) && {entries}),
  };
}

function removed({state}: Arp, entries: Entry[]): Values {
  remove(state, entries);
  return {status: entries.length > 0 ? 'EFI_SUCCESS' : 'EFI_NOT_FOUND'};
}

export function deleteEntries(arp: Arp, {family}: Child, input: Input<'delete'>): Values {
  return removed(arp, search(arp, family, 'Delete()', input));
}

export function flush(arp: Arp, {family}: Child): Values {
  const isFlushed = (entry: Entry): boolean =>
    entry.lifetime > 0 && (entry.family.type === family.type || hasQuirk(arp, arpQuirks.flushesAllProtocols));
  return removed(arp, lookUp(arp, isFlushed));
}
