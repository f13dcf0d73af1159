// The functions of EFI_ARP_PROTOCOL (UEFI 2.10, 29.1), and DestroyChild() of its service binding.

import {broadcastIp, zeroIp} from '../../net/packets/address.ts';
import {addressBytes, addressText} from '../../net/packets/any-address.ts';
import {mtu} from '../../net/packets/ethernet.ts';
import {hasQuirk} from '../model/choices.ts';
import type {Values} from '../model/model.ts';
import {add, deleteEntries, find, flush, sized} from './administration.ts';
import {closeChild, resetChild} from './children.ts';
import type {Arp} from './context.ts';
import {type ArpCall, type Input, parseCall, unitsPerMs} from './inputs.ts';
import {abort, noEvent, resolve} from './queries.ts';
import {arpQuirks} from './quirks.ts';
import {type Child, ip4Family, isSameFamily} from './state.ts';

const invalid = {status: 'EFI_INVALID_PARAMETER'};
const success = {status: 'EFI_SUCCESS'};

function configure(arp: Arp, name: string, {configData}: Input<'configure'>): Values {
  const {children, tuning} = arp.state;
  if (configData === null) {
    resetChild(arp, name);
    return success;
  }
  const {swAddressType: type, swAddressLength: length, stationAddress} = configData;
  if (length === 0 || stationAddress === null) return invalid;
  const family = {type, length};
  const address = addressText(addressBytes(stationAddress, length));
  const old = children[name];
  // Up to the MTU, Ethernet's type field is a length.
  const isOdd = type <= mtu || (!old && type === ip4Family.type && [zeroIp, broadcastIp].includes(address));
  if (isOdd && hasQuirk(arp, arpQuirks.configureRefusesMore)) return invalid;
  if (old && !(isSameFamily(old.family, family) && old.address === address))
    return {status: 'EFI_ACCESS_DENIED'};
  children[name] = {
    family,
    address,
    entryTimeOut: configData.entryTimeOut / unitsPerMs || tuning.entryTimeOut,
    retryCount: configData.retryCount || tuning.retryCount,
    retryTimeOut: configData.retryTimeOut / unitsPerMs || tuning.retryTimeOut,
  };
  return success;
}

function request(arp: Arp, name: string, child: Child, {targetSwAddress, event}: Input<'request'>): Values {
  const waiter = {child: name, event: event ?? noEvent, isOwned: false, fallback: null};
  const {status, mac} = resolve(arp, child, sized(targetSwAddress, child.family.length), waiter);
  if (mac === undefined) return {status};
  if (event !== null) arp.turn.signal(event, {targetHwAddress: mac});
  return {status, targetHwAddress: mac};
}

function cancel(arp: Arp, name: string, {family}: Child, {targetSwAddress, event}: Input<'cancel'>): Values {
  const address = sized(targetSwAddress, family.length);
  const count = abort(
    arp,
    (waiter, query) =>
      waiter.child === name && (event === null || (waiter.event === event && query.address === address)),
  );
  return count > 0 ? success : {status: 'EFI_NOT_FOUND'};
}

function isInvalid(arp: Arp, {name, input}: ArpCall): boolean {
  switch (name) {
    case 'add':
      return (
        [input.targetSwAddress, input.targetHwAddress].filter(Boolean).length !== (input.denyFlag ? 1 : 2)
      );
    case 'find': {
      const missing = [input.entryLength, input.entryCount].filter(size => size === null).length;
      if (missing === 2 && !input.refresh) return true;
      return missing > 0 && input.entries !== null && hasQuirk(arp, arpQuirks.findNeedsBothSizes);
    }
    case 'request':
      return input.targetHwAddress === null;
    case 'cancel':
      return (input.targetSwAddress === null) !== (input.event === null);
    default:
      return false;
  }
}

export function call(arp: Arp, fullName: string, values: Values): Values {
  const parsed = parseCall(fullName, values);
  const {name, input} = parsed;
  if (input.child === null) return invalid;
  // Apart from the names of the children that drivers own, and from those of Object's members.
  const childName = `child ${input.child}`;
  if (name === 'configure') return configure(arp, childName, input);
  if (name === 'destroyChild') {
    closeChild(arp, childName);
    return success;
  }
  const child = arp.state.children[childName];
  const notStarted = {status: 'EFI_NOT_STARTED'};
  if (isInvalid(arp, parsed))
    return child ? invalid : arp.turn.pick('either of two errors may be reported', [invalid, notStarted]);
  if (child === undefined) return notStarted;
  switch (name) {
    case 'add':
      return add(arp, child, input);
    case 'find':
      return find(arp, child, input);
    case 'delete':
      return deleteEntries(arp, child, input);
    case 'flush':
      return flush(arp, child);
    case 'request':
      return request(arp, childName, child, input);
    case 'cancel':
      return cancel(arp, childName, child, input);
  }
}
