// The rules that one frame from the guest can break by itself.
import type {Frame} from '../net/frame.ts';
import {groupMacOf, isGroupMac} from '../net/packets/address.ts';
import {mtu} from '../net/packets/ethernet.ts';
import type {Report, Rule} from './finding.ts';

export function checkFrame({number, defects, ethernet, arp, ip4}: Frame, report: Report): void {
  const wrong = (rule: Rule, field: string, expected: string, actual: string): void =>
    report({frame: number, rule, field, expected, actual});

  for (const defect of defects) report({frame: number, ...defect});
  if (!ethernet) return;
  if (isGroupMac(ethernet.source))
    wrong('source-address', 'ethernet.source', 'a unicast address', ethernet.source);
  // RFC 894.
  if (ip4 && ip4.totalLength > mtu)
    wrong('length', 'ip4.totalLength', `at most the MTU, ${mtu}`, `${ip4.totalLength}`);
  // RFC 1122, 3.2.1.3.
  if (ip4 && groupMacOf(ip4.source)) wrong('source-address', 'ip4.source', 'a unicast address', ip4.source);
  if (!arp || defects.length > 0) return;
  if (arp.senderMac !== ethernet.source) wrong('arp-fields', 'arp.senderMac', ethernet.source, arp.senderMac);
  // RFC 826 sends a reply to its target; RFC 5227, 2.6 allows a broadcast too.
  if (
    arp.operation === 'reply' &&
    !isGroupMac(ethernet.destination) &&
    arp.targetMac !== ethernet.destination
  ) {
    wrong('arp-fields', 'arp.targetMac', ethernet.destination, arp.targetMac);
  }
}
