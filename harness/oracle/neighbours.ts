// The MACs that ARP or neighbour discovery has given the guest.
import {BoundedMap} from '../net/bounded-map.ts';

const mostNeighbours = 1024;
const mostMacsOfOne = 8;

export class Neighbours {
  /** Once there were too many to keep, the guest may know a MAC that is not here. */
  hasForgotten = false;
  readonly #macs = new BoundedMap<string, string[]>(mostNeighbours, () => {
    this.hasForgotten = true;
  });

  add(address: string, mac: string): void {
    const others = (this.#macs.get(address) ?? []).filter(each => each !== mac);
    if (others.length >= mostMacsOfOne) this.hasForgotten = true;
    this.#macs.set(address, [mac, ...others].slice(0, mostMacsOfOne));
  }

  /** The latest first. The earlier ones stay, since the guest may not have read the latest yet. */
  macsOf(address: string): string[] | undefined {
    return this.#macs.get(address);
  }

  /** Whether it is any neighbour's. `likelyAddress` is looked at first. */
  hasMac(mac: string, likelyAddress: string): boolean {
    if (this.#macs.get(likelyAddress)?.includes(mac)) return true;
    return [...this.#macs.values()].some(macs => macs.includes(mac));
  }

  clear(): void {
    this.#macs.clear();
    this.hasForgotten = false;
  }
}
