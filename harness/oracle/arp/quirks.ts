// Where edk2's ArpDxe departs from the specification. scenarios/oracle/arp-cases.ts shows each.
import {edk2, type Quirk} from '../model/model.ts';

export const arpQuirks = {
  configureRefusesMore: edk2(
    'arp-configure-refuses-more',
    'UEFI 2.10, 29.1.3',
    'Configure() gives EFI_INVALID_PARAMETER for a type up to 1500, for 0.0.0.0 and for 255.255.255.255, none of which is among its conditions.',
  ),
  learnsWithDefaultTimeOut: edk2(
    'arp-learns-with-default-time-out',
    'UEFI 2.10, 29.1.3',
    'An entry that is learnt without being asked for lasts 400 s instead of EntryTimeOut.',
  ),
  addKeepsOldAddress: edk2(
    'arp-add-keeps-old-address',
    'UEFI 2.10, 29.1.4',
    'Add() with another hardware address makes a second entry, though a protocol address can have only one.',
  ),
  overwritesOne: edk2(
    'arp-overwrites-one',
    'UEFI 2.10, 29.1.4',
    'Add() with Overwrite removes one matching entry instead of all, so a denied hardware address can stay in use.',
  ),
  denyMatchesZero: edk2(
    'arp-deny-matches-zero',
    'UEFI 2.10, 29.1.4',
    'The address that a deny entry lacks counts as zeros, so denying any hardware address also denies 0.0.0.0 and its probes.',
  ),
  overwriteLeavesRequest: edk2(
    'arp-overwrite-leaves-request',
    'UEFI 2.10, 29.1.8',
    'A request is not completed by an Add() that overwrites an entry; it fails later, with its address in the cache.',
  ),
  findNeedsBothSizes: edk2(
    'arp-find-needs-both-sizes',
    'UEFI 2.10, 29.1.5',
    'Find() with Entries gives EFI_INVALID_PARAMETER if either of the optional EntryLength and EntryCount is NULL.',
  ),
  findMislabels: edk2(
    'arp-find-mislabels',
    'UEFI 2.10, 29.1.5',
    "Find() by hardware address reports another protocol's entries with the caller's SwAddressType.",
  ),
  flushesAllProtocols: edk2(
    'arp-flushes-all-protocols',
    'UEFI 2.10, 29.1.7',
    "Flush() deletes the dynamic entries of every protocol type instead of the caller's.",
  ),
  requestNeedsEvent: edk2(
    'arp-request-needs-event',
    'UEFI 2.10, 29.1.8',
    'Request() without an event gives EFI_NOT_READY, which means that the request has started, but sends nothing.',
  ),
  asksForIp6Group: edk2(
    'arp-asks-for-ip6-group',
    'UEFI 2.10, 29.1.8',
    'Request() asks the network for an IPv6 multicast address instead of mapping it.',
  ),
  repeatsAtOnce: edk2(
    'arp-repeats-at-once',
    'RFC 1122, 2.3.2.1',
    'Every Request() for an address that is being resolved sends a frame, with no limit on the rate.',
  ),
  destroyEmptiesCache: edk2(
    'arp-destroy-empties-cache',
    'UEFI 2.10, 29.1.1',
    'Destroying one configured child deletes the whole shared cache, with the permanent and deny entries of the others.',
  ),
};

export const quirks: Quirk[] = Object.values(arpQuirks);
