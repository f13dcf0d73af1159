// An address that the guest has checked and found in use elsewhere must stay unused (RFC 4862, 5.4.4 and 5.4.5).
import {BoundedMap} from '../net/bounded-map.ts';
import type {Frame} from '../net/frame.ts';
import {allNodes, groupMacOfIp6, isLinkLocal, unspecifiedIp6} from '../net/packets/address6.ts';
import type {Report} from './finding.ts';
import {ndpFaults} from './frame-rules6.ts';
import {wireQuirks} from './wire-quirks.ts';

const mostAddresses = 64;
/** A node waits this long for an objection, unless a router advertises another time (RFC 4861, 10). */
const usualWaitMs = 1000;
/** An objection that comes later in the wait may be read only after its end. */
const safeShare = 0.25;

/** The address for which the frame asks whether another node has it. */
export function checkedAddress({ip6, ndp}: Frame): string | undefined {
  return ndp?.type === 'neighbour-solicitation' && ip6?.source === unspecifiedIp6 ? ndp.target : undefined;
}

export class Duplicates {
  /** When the guest last asked about each address that it has not used since. */
  readonly #askedMs = new BoundedMap<string, number>(mostAddresses);
  /** The number of the frame that objected to each address. */
  readonly #objections = new BoundedMap<string, number>(mostAddresses);
  #waitMs = usualWaitMs;

  reset(): void {
    this.#askedMs.clear();
    this.#objections.clear();
  }

  toGuest({number, timeMs, nic, ethernet, ip6, icmp6, ndp}: Frame): void {
    if (ndp?.retransTimer) this.#waitMs = Math.min(this.#waitMs, ndp.retransTimer);
    if (!ethernet || !ip6 || !icmp6 || ndp?.type !== 'neighbour-advertisement' || !ndp.target) return;
    const askedMs = this.#askedMs.get(ndp.target);
    if (askedMs === undefined || timeMs - askedMs > this.#waitMs * safeShare) return;
    // Section 7.2.4 of RFC 4861 sends it to all nodes, and the guest need not hear any other.
    const isHeard = ip6.destination === allNodes && ethernet.destination === groupMacOfIp6(allNodes);
    const isValid = [...ndpFaults(ndp, icmp6, ip6, ethernet.source)].length === 0;
    if (isHeard && isValid && ethernet.source !== nic) this.#objections.set(ndp.target, number);
  }

  fromGuest(frame: Frame, report: Report): void {
    const {number, timeMs, ip6, ndp} = frame;
    if (!ip6) return;
    const checked = checkedAddress(frame);
    if (checked !== undefined) {
      this.#askedMs.set(checked, timeMs);
      this.#objections.delete(checked);
      return;
    }
    const isClaim = ndp?.type === 'neighbour-advertisement' && this.#objections.has(ndp.target ?? '');
    const address = (isClaim && ndp.target) || ip6.source;
    this.#askedMs.delete(address);
    const objection = this.#objections.get(address);
    // iPXE checks no address, and starts by soliciting routers. What the stack before it found is unknown to it.
    const isNewStack =
      ndp?.type === 'router-solicitation' && ndp.sourceMac !== undefined && isLinkLocal(address);
    if (isNewStack) this.#objections.clear();
    if (objection === undefined) return;
    this.#objections.delete(address);
    report({
      frame: number,
      rule: 'duplicate-address',
      field: isClaim ? 'ndp.target' : 'ip6.source',
      expected: `no use of an address that another node claimed in frame ${objection}`,
      actual: address,
      ...(isNewStack && {quirk: wireQuirks.unchecked}),
    });
  }
}
