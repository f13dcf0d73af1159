// Compares two states of the tracker's ledger, by the place in the code that acquired each thing.
import type {Image} from '../symbols/images.ts';
import type {Leak} from '../uefi/allocations.ts';
import {protocolNames} from '../uefi/protocol-names.ts';
import type {Callers, Site} from './callers.ts';
import type {Held} from './layout.ts';

/** What one place holds, or by how much that has grown. */
export interface Holding {
  kind: Leak['kind'];
  site: Site;
  /** Of the latest protocol that it has installed. */
  guid: string;
  count: number;
  bytes: number;
}

/** By a key that stands for the place, and that is the same on another machine with the same firmware. */
export type Holdings = Map<string, Holding>;

export function holdingsOf(ledger: readonly Held[], callers: Callers, owner?: Image): Holdings {
  const holdings: Holdings = new Map();
  for (const held of ledger) {
    const {kind, guid, size} = held;
    if (kind === 'opening') continue;
    const site = callers.siteOf(held, owner);
    const {name, base = 0} = site.image ?? {};
    const key = [kind, name, ...site.frames.map(address => address - base)].join();
    const {count = 0, bytes = 0} = holdings.get(key) ?? {};
    holdings.set(key, {kind, site, guid, count: count + 1, bytes: bytes + size});
  }
  return holdings;
}

/** The places that hold more things, or more bytes, than before. */
export function growth(before: Holdings, after: Holdings): Holdings {
  const grown: Holdings = new Map();
  for (const [key, now] of after) {
    const {count = 0, bytes = 0} = before.get(key) ?? {};
    if (now.count > count || (now.count === count && now.bytes > bytes))
      grown.set(key, {...now, count: now.count - count, bytes: Math.max(0, now.bytes - bytes)});
  }
  return grown;
}

export async function leakOf({kind, site, guid, count, bytes}: Holding, callers: Callers): Promise<Leak> {
  const stack = await callers.describe(site);
  const protocol = (kind === 'handle' || kind === 'protocol') && {protocol: protocolNames.get(guid) ?? guid};
  return {
    module: site.image?.name ?? '(no image)',
    kind,
    ...protocol,
    bytes,
    count,
    caller: stack[0] ?? '',
    stack,
  };
}
