// Datagrams of which the guest sent only some fragments (RFC 791, 3.2; RFC 8200, 4.5). For captures only, since a
// scenario may cancel a transmission or reset its guest at any time.
import CRC32 from 'crc-32';
import {BoundedMap} from '../../net/bounded-map.ts';
import type {Frame} from '../../net/frame.ts';
import type {Report} from '../finding.ts';

const mostDatagrams = 1024;
/** A sender puts a datagram's fragments on the wire together, so within this time of one another. */
const burstMs = 1000;
/** By then a receiver has given up (RFC 1122, 3.3.2), and the identification may be in use again. */
const lifetimeMs = 60_000;

interface Datagram {
  layer: 'ip4' | 'ip6';
  identification: number;
  /** By offset. The checksum tells a second copy of a fragment from a fragment of a later datagram. */
  fragments: Map<number, {end: number; checksum: number}>;
  /** Known from the last fragment. */
  length?: number;
  isWhole: boolean;
  first: Pick<Frame, 'number' | 'timeMs'>;
  latest: Pick<Frame, 'number' | 'timeMs'>;
}

/** The first stretch that no fragment covers, in words. */
function firstGap({fragments, length}: Datagram): string | undefined {
  let covered = 0;
  for (const [offset, {end}] of [...fragments].sort(([a], [b]) => a - b)) {
    if (offset > covered) return `bytes ${covered} to ${offset - 1}`;
    covered = Math.max(covered, end);
  }
  return length === undefined ? `the bytes from ${covered} on` : undefined;
}

export class MissingFragments {
  readonly #datagrams = new BoundedMap<string, Datagram>(mostDatagrams, datagram => this.#judge(datagram));
  readonly #isMidSession: boolean;
  readonly #report: Report;
  #startMs: number | undefined;
  #nowMs = 0;
  /** The frame with which the guest last finished a datagram, fragmented or not. */
  #lastFinished = 0;

  constructor(isMidSession: boolean, report: Report) {
    this.#isMidSession = isMidSession;
    this.#report = report;
  }

  /** For every packet of the capture, whoever sent it. */
  advance(timeMs: number): void {
    this.#startMs ??= timeMs;
    this.#nowMs = timeMs;
  }

  fromGuest({number, timeMs, ip4, ip6}: Frame): void {
    const ip = ip4 ?? ip6;
    if (!ip) return;
    const {identification, fragmentOffset, moreFragments, payload} = ip;
    if (fragmentOffset === 0 && !moreFragments) {
      this.#lastFinished = number;
      return;
    }
    // In IPv6 the protocol is no part of what names a datagram.
    const key = `${ip.source} ${ip.destination} ${ip4?.protocol} ${identification}`;
    const fragment = {end: fragmentOffset + payload.length, checksum: CRC32.buf(payload)};
    let datagram = this.#datagrams.get(key);
    if (datagram) {
      const earlier = datagram.fragments.get(fragmentOffset);
      const pauseMs = timeMs - datagram.latest.timeMs;
      // A capture on all interfaces has a frame once for each that it crossed.
      if (earlier?.checksum === fragment.checksum && pauseMs <= burstMs) return;
      if (earlier || datagram.isWhole || pauseMs > lifetimeMs) {
        this.#judge(datagram);
        datagram = undefined;
      }
    }
    const here = {number, timeMs};
    datagram ??= {
      layer: ip4 ? 'ip4' : 'ip6',
      identification,
      fragments: new Map(),
      isWhole: false,
      first: here,
      latest: here,
    };
    datagram.latest = here;
    datagram.fragments.set(fragmentOffset, fragment);
    if (!moreFragments) datagram.length = fragment.end;
    datagram.isWhole = datagram.length !== undefined && firstGap(datagram) === undefined;
    if (datagram.isWhole) this.#lastFinished = number;
    this.#datagrams.set(key, datagram);
  }

  /** The rest of a datagram at the very end of the capture may have been on its way. */
  end(): void {
    for (const datagram of this.#datagrams.values()) {
      const {number, timeMs} = datagram.latest;
      if (this.#lastFinished > number || this.#nowMs - timeMs > burstMs) this.#judge(datagram);
    }
  }

  #judge(datagram: Datagram): void {
    const {layer, isWhole, first, identification} = datagram;
    const mayHaveBegunEarlier = this.#isMidSession && first.timeMs - (this.#startMs ?? 0) <= burstMs;
    if (isWhole || (mayHaveBegunEarlier && !datagram.fragments.has(0))) return;
    this.#report({
      frame: first.number,
      rule: 'fragments',
      field: `${layer}.fragmentOffset`,
      expected: `every fragment of datagram 0x${identification.toString(16).padStart(4, '0')}`,
      actual: `none with ${firstGap(datagram)}`,
    });
  }
}
