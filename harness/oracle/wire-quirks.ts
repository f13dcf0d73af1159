// The rules of the wire that released firmware breaks. A frame does not say which program sent it, so these are
// accepted from any guest, and `implementations` only records who is known to have them.
import type {Quirk} from './model/model.ts';

const ipxe = (name: string, section: string, summary: string): Quirk => ({
  name,
  section,
  implementations: ['iPXE'],
  summary,
});

export const wireQuirks = {
  echoSource: ipxe(
    'icmp6-echo-from-other-address',
    'RFC 4443, 4.2',
    "An echo reply comes from another of the guest's addresses, instead of the one that was asked.",
  ),
  undefended: ipxe(
    'ndp-undefended-address',
    'RFC 4861, 7.2.4',
    "Another node's check for a duplicate of the guest's address gets no advertisement.",
  ),
  answersNobody: ipxe(
    'icmp6-answers-unspecified',
    'RFC 4291, 2.5.2',
    'An echo request from ::, or a solicitation from there that gives a MAC, is answered to :: instead of dropped.',
  ),
  unchecked: ipxe(
    'ndp-unchecked-address',
    'RFC 4862, 5.4',
    'A stack starts on a link-local address that an earlier one found to be a duplicate, instead of checking it.',
  ),
  otherPrefix: {
    name: 'ip6-routes-on-link-prefix',
    section: 'RFC 4861, 5.2',
    implementations: ['iPXE', 'edk2'],
    summary:
      "A packet for an address on the link goes to a router, if it is outside the source's own prefix or /64.",
  },
  linkMtu: ipxe(
    'ip6-ignores-advertised-mtu',
    'RFC 4861, 6.3.4',
    'A packet is longer than the MTU that the routers advertise.',
  ),
} satisfies Record<string, Quirk>;
