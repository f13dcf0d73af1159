import type {Defect} from '../net/packets/defect.ts';
import type {Quirk} from './model/model.ts';

export type Rule =
  | Defect['rule']
  | 'source-address'
  | 'arp-fields'
  | 'arp-before-unicast'
  | 'hop-limit'
  | 'ndp-fields'
  | 'ndp-before-unicast'
  | 'duplicate-address'
  | 'icmp6-error'
  | 'next-hop'
  | 'echo-data'
  | 'reply-owed'
  | 'fragments'
  | 'unexpected';

/** One way in which the guest's traffic departs from the protocols. */
export interface Finding {
  /** The frame's number in the capture, as Wireshark shows it. */
  frame: number;
  rule: Rule;
  field: string;
  expected: string;
  actual: string;
  /** Set if released firmware does this too. It is then reported as that quirk, and fails nothing. */
  quirk?: Quirk;
}

export type Report = (finding: Finding) => void;

export function formatFinding({frame, rule, field, expected, actual}: Finding): string {
  return `frame ${frame} (${rule}) ${field}: expected ${expected}, actual ${actual}`;
}
