// Which addresses and masks are valid for what (RFC 1122, 3.2.1.3).

import {broadcastMac, groupMacOf, ipNumber, readIp, zeroIp} from '../../net/packets/address.ts';
import {quirk} from './quirks.ts';
import type {Context, Station} from './state.ts';

export const hostMask = '255.255.255.255';

export const prefixLength = (mask: string): number => Math.clz32(~ipNumber(mask));

export function isMask(mask: string): boolean {
  const hostBits = ~ipNumber(mask) >>> 0;
  return (hostBits & (hostBits + 1)) === 0;
}

export function subnetOf({address, mask}: Station): string {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(ipNumber(address) & ipNumber(mask));
  return readIp(bytes, 0);
}

/** Of class A, B or C, and not on network zero. */
export function isHostAddress(address: string): boolean {
  const network = Number.parseInt(address, 10);
  return network > 0 && network < 224;
}

/** All zeros or all ones in the host part, which a /31 or /32 does not reserve (RFC 3021). */
export function isReserved({address, mask}: Station): boolean {
  const hostBits = ~ipNumber(mask);
  return prefixLength(mask) < 31 && [0, hostBits].includes(ipNumber(address) & hostBits);
}

export function isUnicast(station: Station): boolean {
  return isHostAddress(station.address) && !isReserved(station);
}

/** The limited broadcast address, or that of the station's subnet. */
export function isBroadcast(address: string, station: Station | undefined): boolean {
  return groupMacOf(address, station) === broadcastMac;
}

/** UEFI 2.10, 28.3.5: 0.0.0.0 is a station too, with a mask of zero, which no other may have. */
export function isStation(station: Station): boolean {
  return station.mask === zeroIp ? station.address === zeroIp : isMask(station.mask) && isUnicast(station);
}

/** Whether an address passes, given what the specification asks and the less that edk2 does. */
export function passesCheck({turn}: Context, isValid: boolean, isNearlyValid: boolean): boolean {
  return isValid || (isNearlyValid && turn.quirk(quirk.laxAddresses));
}
