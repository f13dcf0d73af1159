import type {Frame} from '../net/frame.ts';
import type {Finding, Report} from './finding.ts';
import {checkFrame} from './frame-rules.ts';
import {Replies} from './replies.ts';
import {type Knowledge, Routing} from './routing.ts';

const mostFindings = 100;

/** Holds one NIC's traffic against ARP and IPv4, a frame at a time. It does no I/O, and its state is bounded. */
export class WireOracle {
  /** The first hundred. The end of a capture adds none: a reply that is still owed may have been on its way. */
  readonly findings: Finding[] = [];
  readonly #routing: Routing;
  readonly #replies: Replies;
  readonly #report: Report;

  /** `report` takes the findings instead of `findings`. */
  constructor(mac: string, knowledge: Knowledge = {}, report?: Report) {
    this.#routing = new Routing(mac, knowledge);
    this.#replies = new Replies(mac, this.#routing, knowledge.lease?.address);
    this.#report = report ?? (finding => this.findings.length < mostFindings && this.findings.push(finding));
  }

  feed(frame: Frame): void {
    if (frame.direction === 'from-guest') checkFrame(frame, this.#report);
    // A damaged frame teaches nothing and is owed nothing.
    if (frame.defects.length > 0) return;
    if (frame.direction === 'from-guest') {
      this.#routing.fromGuest(frame, this.#report);
      this.#replies.fromGuest(frame, this.#report);
    } else {
      this.#routing.toGuest(frame);
      this.#replies.toGuest(frame);
    }
  }

  /** The guest was reset. */
  reset(): void {
    this.#routing.reset();
    this.#replies.reset();
  }
}
