import type {Frame} from '../net/frame.ts';
import {isIp6} from '../net/packets/address6.ts';
import type {IpEnds} from '../net/packets/ip.ts';
import {Duplicates} from './duplicates.ts';
import type {Finding, Report} from './finding.ts';
import {checkFrame} from './frame-rules.ts';
import {checkFrame6} from './frame-rules6.ts';
import type {Quirk} from './model/model.ts';
import {Replies} from './replies.ts';
import {type Knowledge, Routing} from './routing.ts';
import {Routing6} from './routing6.ts';

const mostFindings = 100;

/**
 * Holds one NIC's traffic against ARP, IPv4, IPv6, neighbour discovery and ICMPv6, a frame at a time. It does no I/O,
 * and its state is bounded.
 */
export class WireOracle {
  /** The first hundred. The end of a capture adds none: a reply that is still owed may have been on its way. */
  readonly findings: Finding[] = [];
  /** Each quirk that the traffic has shown, with its first case. These are not among the findings. */
  readonly quirks = new Map<Quirk, Finding>();
  readonly #routing: Routing;
  readonly #routing6: Routing6;
  readonly #duplicates = new Duplicates();
  readonly #replies: Replies;
  readonly #report: Report;

  /** `report` takes the findings instead of `findings`. */
  constructor(mac: string, knowledge: Knowledge = {}, report?: Report) {
    this.#routing = new Routing(mac, knowledge);
    this.#routing6 = new Routing6(mac, knowledge.isMidSession ?? false);
    const canSend = (ends: IpEnds): boolean =>
      (isIp6(ends.source) ? this.#routing6 : this.#routing).canSend(ends);
    this.#replies = new Replies(mac, canSend, knowledge.lease?.address);
    this.#report = finding => {
      if (finding.quirk) this.quirks.set(finding.quirk, this.quirks.get(finding.quirk) ?? finding);
      else if (report) report(finding);
      else if (this.findings.length < mostFindings) this.findings.push(finding);
    };
  }

  feed(frame: Frame): void {
    if (frame.direction === 'from-guest') {
      checkFrame(frame, this.#report);
      checkFrame6(frame, this.#report);
    }
    // A damaged frame teaches nothing and is owed nothing.
    if (frame.defects.length > 0) return;
    for (const rules of [this.#routing, this.#routing6, this.#duplicates, this.#replies]) {
      if (frame.direction === 'from-guest') rules.fromGuest(frame, this.#report);
      else rules.toGuest(frame);
    }
  }

  /** An IPv6 frame has passed, in either direction, that may have been neighbour discovery and cannot be read. */
  missFrame6(): void {
    this.#routing6.missFrame();
    this.#duplicates.reset();
    this.#replies.reset6();
  }

  /** The guest was reset. */
  reset(): void {
    for (const rules of [this.#routing, this.#routing6, this.#duplicates, this.#replies]) rules.reset();
  }
}
