// The replies that the guest owes: to ARP requests (RFC 826) and to echo requests (RFC 1122, 3.2.2.6).
//
// Firmware takes its stack down without a word, so silence proves nothing. A reply is missing only when the
// guest was using the address just before the request, and went on using it without a pause.
import {BoundedMap} from '../net/bounded-map.ts';
import type {Frame} from '../net/frame.ts';
import {broadcastMac, isGroupMac, zeroIp} from '../net/packets/address.ts';
import {mtu} from '../net/packets/ethernet.ts';
import type {Report} from './finding.ts';
import type {Routing} from './routing.ts';

/** After a longer silence the stack may have been down. */
const longestPauseMs = 2000;
/** How long a guest that keeps sending may take over a reply. */
const patienceMs = 5000;
/** More requests at once may overrun a receive ring, which is no fault. */
const mostDebts = 8;
const mostRemembered = 64;

interface Exchange {
  kind: 'ARP' | 'echo';
  /** The guest's. */
  address: string;
  peer: string;
  /** What tells one request from the next. */
  tag: string;
}

interface Debt extends Exchange {
  frame: number;
  timeMs: number;
}

function exchangeOf({arp, ip4, icmp}: Frame, side: 'request' | 'reply'): Exchange | undefined {
  const ends = (source: string, destination: string): Pick<Exchange, 'address' | 'peer'> =>
    side === 'request' ? {address: destination, peer: source} : {address: source, peer: destination};
  if (arp?.operation === side) return {kind: 'ARP', tag: '', ...ends(arp.senderIp, arp.targetIp)};
  if (!ip4 || icmp?.type !== `echo-${side}`) return undefined;
  return {kind: 'echo', tag: `${icmp.identifier} ${icmp.sequence}`, ...ends(ip4.source, ip4.destination)};
}

function keyOf({kind, address, peer, tag}: Exchange): string {
  return `${kind} ${address} ${peer} ${tag}`;
}

export class Replies {
  readonly #mac: string;
  readonly #routing: Routing;
  /** When the guest last sent from each address. */
  readonly #heardMs = new BoundedMap<string, number>(mostRemembered);
  /** The latest requests under each key, owed or not, to hold a reply against. */
  readonly #requests = new BoundedMap<string, Frame[]>(mostRemembered);
  #debts: Debt[] = [];
  #burstMs = Number.NEGATIVE_INFINITY;

  readonly #steadyAddress: string | undefined;

  /** The user has said that the guest has `steadyAddress` throughout, so silence there does not excuse it. */
  constructor(mac: string, routing: Routing, steadyAddress?: string) {
    this.#steadyAddress = steadyAddress;
    this.#mac = mac;
    this.#routing = routing;
  }

  /** The guest may have given up its addresses. */
  reset(): void {
    this.#heardMs.clear();
    this.#debts = [];
  }

  toGuest(frame: Frame): void {
    const request = exchangeOf(frame, 'request');
    if (!request) return;
    const key = keyOf(request);
    this.#requests.set(key, [frame, ...(this.#requests.get(key) ?? [])].slice(0, mostDebts + 1));
    if (!this.#isOwed(frame, request)) return;
    if (this.#debts.length === mostDebts || frame.timeMs - this.#burstMs <= longestPauseMs) {
      this.#burstMs = frame.timeMs;
      this.#debts = [];
    } else this.#debts.push({...request, frame: frame.number, timeMs: frame.timeMs});
  }

  fromGuest(frame: Frame, report: Report): void {
    const {arp, ip4, dhcp, timeMs} = frame;
    if (dhcp) {
      this.reset();
      return;
    }
    const address = arp?.senderIp ?? ip4?.source ?? zeroIp;
    if (address === zeroIp) return;
    if (!this.#isAlive(address, timeMs)) this.#remove(debt => debt.address === address);
    this.#heardMs.set(address, timeMs);
    // An echo reply may be waiting behind this request, and is dropped if it fails (RFC 1122, 2.3.2.2).
    if (arp?.operation === 'request') this.#remove(debt => debt.kind === 'echo');

    const reply = exchangeOf(frame, 'reply');
    if (reply) {
      this.#checkContent(frame, reply, report);
      // One reply settles every repeat of the same question.
      const [paid] = this.#remove(debt => keyOf(debt) === keyOf(reply));
      // The guest is working through its queue, so the wait for later replies starts anew.
      if (paid) for (const debt of this.#debts) if (debt.frame > paid.frame) debt.timeMs = timeMs;
    }
    const overdue = this.#remove(debt => debt.address === address && timeMs - debt.timeMs > patienceMs);
    for (const debt of overdue) {
      report({
        frame: debt.frame,
        rule: 'reply-owed',
        field: debt.kind === 'ARP' ? 'arp.operation' : 'icmp.type',
        expected: `an ${debt.kind} reply from ${address}`,
        actual: `none, though the guest kept sending until frame ${frame.number}`,
      });
    }
  }

  #isAlive(address: string, timeMs: number): boolean {
    return (
      address === this.#steadyAddress ||
      timeMs - (this.#heardMs.get(address) ?? Number.NEGATIVE_INFINITY) <= longestPauseMs
    );
  }

  #isOwed({ethernet, arp, ip4, icmp, timeMs}: Frame, {address, peer}: Exchange): boolean {
    if (!ethernet || isGroupMac(ethernet.source) || peer === address || !this.#isAlive(address, timeMs))
      return false;
    const isForGuest = ethernet.destination === this.#mac;
    if (arp) return (isForGuest || ethernet.destination === broadcastMac) && !isGroupMac(arp.senderMac);
    // A host need not reassemble more than 576 bytes (RFC 1122, 3.3.2), nor fragment at all (3.3.3).
    const isPlain =
      ip4?.fragmentOffset === 0 && !ip4.moreFragments && ip4.totalLength <= mtu && ip4.options.length === 0;
    return (
      isForGuest && isPlain && icmp?.code === 0 && this.#routing.canSend({source: address, destination: peer})
    );
  }

  #checkContent({number, arp, icmp}: Frame, reply: Exchange, report: Report): void {
    const requests = this.#requests.get(keyOf(reply)) ?? [];
    const [latest] = requests;
    // With more repeats than are remembered, the reply may be to one that is forgotten.
    if (requests.length > mostDebts) return;
    if (arp && latest?.arp && !requests.some(request => request.arp?.senderMac === arp.targetMac)) {
      const expected = `${latest.arp.senderMac} (who asked in frame ${latest.number})`;
      report({frame: number, rule: 'arp-fields', field: 'arp.targetMac', expected, actual: arp.targetMac});
    }
    if (icmp && latest?.icmp && !requests.some(request => request.icmp?.payload.equals(icmp.payload))) {
      const sent = latest.icmp.payload;
      const at = icmp.payload.findIndex((byte, index) => byte !== sent[index]);
      const expected = `the ${sent.length} bytes of frame ${latest.number}`;
      const actual = `${icmp.payload.length} bytes${at < 0 ? '' : ` that differ at offset ${at}`}`;
      report({frame: number, rule: 'echo-data', field: 'icmp.payload', expected, actual});
    }
  }

  #remove(isDone: (debt: Debt) => boolean): Debt[] {
    const done = this.#debts.filter(isDone);
    if (done.length > 0) this.#debts = this.#debts.filter(debt => !done.includes(debt));
    return done;
  }
}
