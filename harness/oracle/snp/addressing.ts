// ReceiveFilters(), StationAddress() and MCastIpToMac() (UEFI 2.10, 24.1.7, 24.1.8 and 24.1.10).

import {isIPv6} from 'node:net';
import {broadcastMac, ipBytes, isGroupMac, readMac} from '../../net/packets/address.ts';
import {ipv6} from '../../uefi/device-path/fields.ts';
import {receiveFilterBits} from '../../uefi/protocols/simple-network.ts';
import {habit} from '../model/choices.ts';
import type {Turn, Values} from '../model/model.ts';
import {known} from './quirks.ts';
import {lacking, refusal, type SnpState, wrongArgument} from './state.ts';

/** Flags may be given as names or numbers, alone or in a list. */
function filterNames(given: unknown): string[] {
  const bits: Record<string, number> = receiveFilterBits;
  const mask = [given ?? []]
    .flat()
    .reduce<number>((sum, each) => sum | (bits[String(each)] ?? Number(each)), 0);
  const names = Object.keys(bits).filter(name => mask & (bits[name] ?? 0));
  return mask >>> Object.keys(bits).length === 0 ? names : [...names, 'undefined bits'];
}

/** Any setting within the driver's mask that `isEnough` accepts, the narrowest first. */
export function pickFilters(state: SnpState, turn: Turn, isEnough: (filters: string[]) => boolean): string[] {
  const {receiveFilterMask} = state.abilities;
  const subsets: string[][] = [[]];
  for (const name of receiveFilterMask) subsets.push(...subsets.map(subset => [...subset, name]));
  const [first = receiveFilterMask, ...others] = subsets.filter(isEnough);
  return turn.pick('a more liberal filter setting', [first, ...others]);
}

const covers = (filters: string[], name: string): boolean =>
  filters.includes(name) ||
  filters.includes('PROMISCUOUS') ||
  (name === 'MULTICAST' && filters.includes('PROMISCUOUS_MULTICAST'));

/** Whether the setting that the mode shows lets a frame through. */
export function passes(state: SnpState, turn: Turn, destination: string): boolean {
  const {filters} = state;
  if (filters.includes('PROMISCUOUS')) return true;
  if (destination === broadcastMac) return filters.includes('BROADCAST');
  if (!isGroupMac(destination)) return filters.includes('UNICAST') && destination === state.address;
  if (filters.includes('PROMISCUOUS_MULTICAST')) return true;
  // Hardware may filter by a hash, and it is for the caller to discard what else gets through.
  return (
    filters.includes('MULTICAST') &&
    (state.groups.includes(destination) || !habit({state, turn}, `${destination} misses the hash`))
  );
}

export function receiveFilters(state: SnpState, turn: Turn, input: Values): Values {
  const {receiveFilterMask, maxMCastFilterCount} = state.abilities;
  const [enable, disable] = [filterNames(input.enable), filterNames(input.disable)];
  const list = ((input.mCastFilter ?? []) as string[]).map(mac => mac.toLowerCase());
  const count = input.resetMCastFilter ? 0 : Number(input.mCastFilterCnt ?? list.length);
  const isJoining = enable.includes('MULTICAST') && !disable.includes('MULTICAST') && !input.resetMCastFilter;
  const isInvalid =
    [...enable, ...disable].some(name => !receiveFilterMask.includes(name)) ||
    (isJoining && count === 0) ||
    count > Math.min(maxMCastFilterCount, list.length) ||
    !list.slice(0, count).every(isGroupMac);
  if (turn.quirk(known.filtersIgnored)) return {status: 'EFI_SUCCESS'};
  const status =
    lacking(state, turn, 'ReceiveFilters()') ?? refusal(state, turn, isInvalid && 'EFI_INVALID_PARAMETER');
  if (status) return {status};

  const dropped = input.resetMCastFilter ? [...disable, 'MULTICAST'] : disable;
  const wanted = [...state.filters, ...enable].filter(name => !dropped.includes(name));
  state.filters = pickFilters(state, turn, filters => wanted.every(name => covers(filters, name)));
  if (input.resetMCastFilter || count > 0) state.groups = list.slice(0, count);
  return {status: 'EFI_SUCCESS'};
}

export function stationAddress(state: SnpState, turn: Turn, input: Values): Values {
  const {macAddressChangeable, permanentAddress} = state.abilities;
  const address = input.reset ? permanentAddress : (input.new as string | null | undefined)?.toLowerCase();
  const isRefused =
    !input.reset &&
    (!macAddressChangeable ||
      (address !== undefined && isGroupMac(address) && habit({state, turn}, 'a group address is refused')));
  const status =
    (macAddressChangeable ? undefined : lacking(state, turn, 'StationAddress()')) ??
    refusal(
      state,
      turn,
      isRefused && 'EFI_INVALID_PARAMETER',
      wrongArgument(turn, address === undefined && 'EFI_INVALID_PARAMETER'),
    );
  if (status) return {status};
  if (address !== undefined && address !== state.address && !turn.quirk(known.stationAddressHidden))
    state.address = address;
  return {status: 'EFI_SUCCESS'};
}

export function mCastIpToMac(state: SnpState, turn: Turn, input: Values): Values {
  const text = input.ip as string | null;
  const isSix = Boolean(input.ipv6 ?? isIPv6(text ?? ''));
  const ip = Buffer.alloc(ipv6.size);
  if (text !== null && isIPv6(text)) ipv6.write(ip, 0, text);
  else if (text !== null) ipBytes(text).copy(ip);
  const isMulticast = isSix ? ip[0] === 0xff : ip.readUInt8() >> 4 === 0b1110;
  const status =
    (isSix ? lacking(state, turn, 'IPv6') : undefined) ??
    refusal(
      state,
      turn,
      (text === null || input.mac === null) && 'EFI_INVALID_PARAMETER',
      wrongArgument(turn, !isMulticast && 'EFI_INVALID_PARAMETER'),
    );
  if (status) return {status};
  // RFC 2464, 7 and RFC 1112, 6.4.
  const mac = isSix
    ? [0x33, 0x33, ...ip.subarray(12)]
    : [1, 0, 0x5e, ip.readUInt8(1) & 0x7f, ...ip.subarray(2, 4)];
  return {status: 'EFI_SUCCESS', mac: readMac(Buffer.from(mac), 0)};
}
