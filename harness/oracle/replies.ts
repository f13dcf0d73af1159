// The replies that the guest owes: to ARP requests (RFC 826), to neighbour solicitations (RFC 4861, 7.2.4), and to echo
// requests (RFC 1122, 3.2.2.6; RFC 4443, 4.1).
//
// Firmware takes its stack down without a word, so silence proves nothing. A reply is missing only when the
// guest was using the address just before the request, and went on using it without a pause.
import {BoundedMap} from '../net/bounded-map.ts';
import type {Frame} from '../net/frame.ts';
import {broadcastMac, isGroupMac, zeroIp} from '../net/packets/address.ts';
import {allNodes, groupMacOfIp6, isIp6, isMulticastIp6, unspecifiedIp6} from '../net/packets/address6.ts';
import {mtu} from '../net/packets/ethernet.ts';
import type {IpEnds} from '../net/packets/ip.ts';
import {ip6HeaderSize} from '../net/packets/ip6.ts';
import {checkedAddress} from './duplicates.ts';
import type {Report, Rule} from './finding.ts';
import {ndpFaults} from './frame-rules6.ts';
import type {Quirk} from './model/model.ts';
import {wireQuirks} from './wire-quirks.ts';

/** After a longer silence the stack may have been down. */
const longestPauseMs = 2000;
/** How long a guest that keeps sending may take over a reply. */
const patienceMs = 5000;
/** More requests at once may overrun a receive ring, which is no fault. */
const mostDebts = 8;
const mostRemembered = 64;

/** How a finding names the reply of each kind of exchange. */
const kinds = {
  arp: {field: 'arp.operation', reply: 'an ARP reply from'},
  ndp: {field: 'ndp.type', reply: 'a neighbour advertisement for'},
  echo: {field: 'icmp.type', reply: 'an echo reply from'},
  echo6: {field: 'icmp6.type', reply: 'an echo reply from'},
};

interface Exchange {
  kind: keyof typeof kinds;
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

function exchangeOf(
  {arp, ip4, icmp, ip6, icmp6, ndp}: Frame,
  side: 'request' | 'reply',
): Exchange | undefined {
  const ends = (source: string, destination: string): Pick<Exchange, 'address' | 'peer'> =>
    side === 'request' ? {address: destination, peer: source} : {address: source, peer: destination};
  if (arp?.operation === side) return {kind: 'arp', tag: '', ...ends(arp.senderIp, arp.targetIp)};
  const [ip, echo] = ip6 ? [ip6, icmp6] : [ip4, icmp];
  if (!ip) return undefined;
  const {address, peer} = ends(ip.source, ip.destination);
  if (
    ndp?.target &&
    ndp.type === (side === 'request' ? 'neighbour-solicitation' : 'neighbour-advertisement')
  ) {
    // One who asks from :: is answered as one of all nodes.
    return {kind: 'ndp', tag: '', address: ndp.target, peer: peer === unspecifiedIp6 ? allNodes : peer};
  }
  if (echo?.type !== `echo-${side}`) return undefined;
  return {kind: ip6 ? 'echo6' : 'echo', tag: `${echo.identifier} ${echo.sequence}`, address, peer};
}

function keyOf({kind, address, peer, tag}: Exchange): string {
  // An ICMPv6 echo request may go to a group, so the address that answers it is checked apart.
  return `${kind} ${kind === 'echo6' ? '' : address} ${peer} ${tag}`;
}

export class Replies {
  readonly #mac: string;
  readonly #canSend: (ends: IpEnds) => boolean;
  /** When the guest last sent from each address. */
  readonly #heardMs = new BoundedMap<string, number>(mostRemembered);
  /** The latest requests under each key, owed or not, to hold a reply against. */
  readonly #requests = new BoundedMap<string, Frame[]>(mostRemembered);
  #debts: Debt[] = [];
  #burstMs = Number.NEGATIVE_INFINITY;

  readonly #steadyAddress: string | undefined;

  /** The user has said that the guest has `steadyAddress` throughout, so silence there does not excuse it. */
  constructor(mac: string, canSend: (ends: IpEnds) => boolean, steadyAddress?: string) {
    this.#steadyAddress = steadyAddress;
    this.#mac = mac;
    this.#canSend = canSend;
  }

  /** The guest may have given up its addresses. */
  reset(): void {
    this.#heardMs.clear();
    this.#debts = [];
  }

  /** The same for its IPv6 addresses alone. */
  reset6(): void {
    for (const address of this.#heardMs.keys()) if (isIp6(address)) this.#heardMs.delete(address);
    this.#remove(debt => isIp6(debt.address));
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
    const {arp, ip4, ip6, ndp, dhcp, dhcp6, timeMs} = frame;
    if (dhcp) {
      this.reset();
      return;
    }
    // A stack that is starting, or changing its addresses, may have dropped what it was asked.
    if (dhcp6 || checkedAddress(frame) !== undefined) {
      this.reset6();
      return;
    }
    const address = arp?.senderIp ?? (ip4 ?? ip6)?.source ?? zeroIp;
    if (address === zeroIp || address === unspecifiedIp6) return;
    if (!this.#isAlive(address, timeMs)) this.#remove(debt => debt.address === address);
    this.#heardMs.set(address, timeMs);
    // An echo reply may be waiting behind this request, and is dropped if it fails (RFC 1122, 2.3.2.2).
    if (arp?.operation === 'request') this.#remove(debt => debt.kind === 'echo');
    // RFC 4861, 7.2.2 says the same.
    if (ndp?.type === 'neighbour-solicitation') this.#remove(debt => debt.kind === 'echo6');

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
        field: kinds[debt.kind].field,
        expected: `${kinds[debt.kind].reply} ${address}`,
        actual: `none, though the guest kept sending until frame ${frame.number}`,
        ...(debt.kind === 'ndp' && debt.peer === allNodes && {quirk: wireQuirks.undefended}),
      });
    }
  }

  #isAlive(address: string, timeMs: number): boolean {
    return (
      address === this.#steadyAddress ||
      timeMs - (this.#heardMs.get(address) ?? Number.NEGATIVE_INFINITY) <= longestPauseMs
    );
  }

  #isOwed(frame: Frame, {address, peer}: Exchange): boolean {
    const {ethernet, arp, ip4, icmp, ip6, timeMs} = frame;
    if (!ethernet || isGroupMac(ethernet.source) || peer === address || !this.#isAlive(address, timeMs))
      return false;
    if (ip6) return this.#isOwed6(frame);
    const isForGuest = ethernet.destination === this.#mac;
    if (arp) return (isForGuest || ethernet.destination === broadcastMac) && !isGroupMac(arp.senderMac);
    // A host need not reassemble more than 576 bytes (RFC 1122, 3.3.2), nor fragment at all (3.3.3).
    const isPlain =
      ip4?.fragmentOffset === 0 && !ip4.moreFragments && ip4.totalLength <= mtu && ip4.options.length === 0;
    return isForGuest && isPlain && icmp?.code === 0 && this.#canSend({source: address, destination: peer});
  }

  #isOwed6({ethernet, ip6, icmp6, ndp}: Frame): boolean {
    if (!ethernet || !ip6 || !icmp6 || isMulticastIp6(ip6.source)) return false;
    const {source, destination} = ip6;
    const isForGuest = ethernet.destination === (groupMacOfIp6(destination) ?? this.#mac);
    const isPlain =
      ip6.nextHeader === 'icmp6' && ip6HeaderSize + ip6.payloadLength <= mtu && ip6.hopLimit > 0;
    if (!isForGuest || !isPlain) return false;
    if (!ndp) return icmp6.code === 0 && this.#canSend({source: destination, destination: source});
    // Without the sender's MAC the guest would have to ask for it first.
    const isAnswerable = ndp.sourceMac !== undefined || source === unspecifiedIp6;
    return isAnswerable && [...ndpFaults(ndp, icmp6, ip6, ethernet.source)].length === 0;
  }

  #checkContent({number, arp, ip6, ndp, icmp, icmp6}: Frame, reply: Exchange, report: Report): void {
    const requests = this.#requests.get(keyOf(reply)) ?? [];
    const [latest] = requests;
    // With more repeats than are remembered, the reply may be to one that is forgotten.
    if (requests.length > mostDebts) return;
    if (arp && latest?.arp && !requests.some(request => request.arp?.senderMac === arp.targetMac)) {
      const expected = `${latest.arp.senderMac} (who asked in frame ${latest.number})`;
      report({frame: number, rule: 'arp-fields', field: 'arp.targetMac', expected, actual: arp.targetMac});
    }
    const wrong = (rule: Rule, field: string, expected: string, actual: string, quirk?: Quirk): void =>
      report({frame: number, rule, field, expected, actual, ...(quirk && {quirk})});
    const asked = requests.flatMap(request => request.ip6?.destination ?? []);
    // RFC 4861, 7.2.4. An advertisement to all nodes may be unsolicited (7.2.6).
    if (ndp && asked.length > 0 && reply.peer !== allNodes) {
      if (!ndp.solicited)
        wrong('ndp-fields', 'ndp.solicited', `true, to answer frame ${latest?.number}`, 'false');
      if (ndp.targetMac === undefined && asked.every(isMulticastIp6))
        wrong('ndp-fields', 'ndp.targetMac', `${this.#mac}, to answer frame ${latest?.number}`, 'none');
    }
    const [echo, sent] = [icmp ?? icmp6, (latest?.icmp ?? latest?.icmp6)?.payload];
    if (ndp || !echo || !sent) return;
    // RFC 4443, 4.2.
    if (ip6 && !asked.some(address => address === ip6.source || isMulticastIp6(address)))
      wrong('source-address', 'ip6.source', `${asked[0]}`, ip6.source, wireQuirks.echoSource);
    if (!requests.some(request => (request.icmp ?? request.icmp6)?.payload.equals(echo.payload))) {
      const at = echo.payload.findIndex((byte, index) => byte !== sent[index]);
      const expected = `the ${sent.length} bytes of frame ${latest?.number}`;
      const actual = `${echo.payload.length} bytes${at < 0 ? '' : ` that differ at offset ${at}`}`;
      wrong('echo-data', ip6 ? 'icmp6.payload' : 'icmp.payload', expected, actual);
    }
  }

  #remove(isDone: (debt: Debt) => boolean): Debt[] {
    const done = this.#debts.filter(isDone);
    if (done.length > 0) this.#debts = this.#debts.filter(debt => !done.includes(debt));
    return done;
  }
}
