// Which frames an adapter hands to the guest.
import {broadcastMac, isGroupMac, readMac} from '../../net/packets/address.ts';

export const packetTypes = ['directed', 'broadcast', 'multicast', 'all-multicast', 'promiscuous'] as const;
export type PacketType = (typeof packetTypes)[number];

/** CDC and NDIS have the same types, at different bits. */
export type FilterBits = Record<PacketType, number>;

export const macSize = 6;
export const mostGroups = 32;

export class PacketFilter {
  address: string;
  types: readonly PacketType[];
  /** The multicast addresses, one after the other. */
  groups: Buffer = Buffer.alloc(0);

  constructor(address: string, types: readonly PacketType[]) {
    this.address = address;
    this.types = types;
  }

  setMask(mask: number, bits: FilterBits): void {
    this.types = packetTypes.filter(type => mask & bits[type]);
  }

  mask(bits: FilterBits): number {
    return this.types.reduce((mask, type) => mask | bits[type], 0);
  }

  /** False if that is no list of addresses, or too long a one. */
  setGroups(list: Buffer): boolean {
    if (list.length % macSize !== 0 || list.length > mostGroups * macSize) return false;
    this.groups = Buffer.from(list);
    return true;
  }

  passes(frame: Buffer): boolean {
    const has = (type: PacketType): boolean => this.types.includes(type);
    const destination = readMac(frame, 0);
    if (has('promiscuous')) return true;
    if (destination === broadcastMac) return has('broadcast');
    if (!isGroupMac(destination)) return has('directed') && destination === this.address;
    return has('all-multicast') || (has('multicast') && this.#hasGroup(destination));
  }

  #hasGroup(group: string): boolean {
    for (let at = 0; at < this.groups.length; at += macSize)
      if (readMac(this.groups, at) === group) return true;
    return false;
  }
}
