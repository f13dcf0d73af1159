import type {Defect} from '../net/packets/defect.ts';

export type Rule =
  | Defect['rule']
  | 'source-address'
  | 'arp-fields'
  | 'arp-before-unicast'
  | 'next-hop'
  | 'echo-data'
  | 'reply-owed';

/** One way in which the guest's traffic departs from the protocols. */
export interface Finding {
  /** The frame's number in the capture, as Wireshark shows it. */
  frame: number;
  rule: Rule;
  field: string;
  expected: string;
  actual: string;
}

export type Report = (finding: Finding) => void;

const mostShown = 10;

/** A line for each of the first findings. */
export function formatFindings(findings: readonly Finding[]): string {
  const lines = findings
    .slice(0, mostShown)
    .map(
      ({frame, rule, field, expected, actual}) =>
        `frame ${frame} (${rule}) ${field}: expected ${expected}, actual ${actual}`,
    );
  if (findings.length > mostShown) lines.push(`and ${findings.length - mostShown} more`);
  return lines.join('\n');
}
