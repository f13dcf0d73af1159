// Where edk2's Ip4Dxe departs from the specifications. scenarios/oracle/ip4-quirk-cases.ts shows each.
import {edk2, type Quirk} from '../model/model.ts';

export const quirk = {
  laxAddresses: edk2(
    'ip4-lax-addresses',
    'UEFI 2.10, 28.3.8 and 28.5.2',
    'A subnet with host bits, or a gateway or DNS server that is no unicast address, is accepted instead of refused.',
  ),
  routeKey: edk2(
    'ip4-route-key-has-gateway',
    'UEFI 2.10, 28.3.8',
    'Routes() tells routes apart by their gateway too, instead of by subnet address and mask alone.',
  ),
  staleRoute: edk2(
    'ip4-stale-route-cache',
    'UEFI 2.10, 28.3.8',
    'A destination keeps its first next hop, instead of following a better route that is added later.',
  ),
  borrowedRoutes: edk2(
    'ip4-borrows-default-routes',
    'UEFI 2.10, 28.3.8',
    'A child with its own address and no route uses the default routing table, instead of giving EFI_NOT_FOUND.',
  ),
  zeroFallback: edk2(
    'ip4-asks-for-zero-gateway',
    'UEFI 2.10, 28.3.8',
    'When a /32 gets no answer on a route without a gateway, it asks ARP for 0.0.0.0 instead of giving up.',
  ),
  // Ip4SendFrameToDefaultRoute() compares the two addresses in different byte orders, and so asks ARP again. That
  // request joins the cache entry which ArpTimerHandler() is about to free; a DEBUG build ASSERTs there.
  lostOnGateway: edk2(
    'ip4-loses-datagram-to-gateway',
    'UEFI 2.10, 28.3.8',
    'When a /32 sends to its gateway and gets no answer, it asks once more and never signals the token, instead of giving EFI_NO_MAPPING.',
  ),
  redirectIgnored: edk2(
    'ip4-ignores-redirects',
    'RFC 1122, 3.2.2.2',
    'An ICMP redirect changes no route: the sender is compared with the gateway in the wrong byte order.',
  ),
  timeoutAborts: edk2(
    'ip4-transmit-timeout-aborts',
    'UEFI 2.10, 28.3.9',
    'A token whose TransmitTimeout runs out gets EFI_ABORTED instead of EFI_TIMEOUT.',
  ),
  unmappedReceive: edk2(
    'ip4-receives-without-address',
    'UEFI 2.10, 28.3.10 and 28.3.12',
    'Receive() and Poll() work before there is a default address, instead of giving EFI_NO_MAPPING.',
  ),
  staleArrivals: edk2(
    'ip4-reset-keeps-datagrams',
    'UEFI 2.10, 28.3.6',
    'Datagrams that were queued before Configure(NULL) are delivered after the next start, instead of dropped.',
  ),
  oldDefault: edk2(
    'ip4-child-keeps-old-default',
    'UEFI 2.10, 28.3.8',
    'A started child stays with the default address that it had, or with none, instead of following Ip4Config2.',
  ),
  lostGateway: edk2(
    'ip4-gateway-loses-route',
    'UEFI 2.10, 28.5.2',
    'A new address or a refused list removes the default routes, although GetData() still lists the gateways.',
  ),
  infoSizes: edk2(
    'ip4-interface-info-sizes',
    'UEFI 2.10, 28.5.2 and 28.5.3',
    'The interface information counts RouteTableSize in entries instead of bytes, and leaves a larger DataSize as it was.',
  ),
  rawMode: edk2(
    'ip4-raw-data-differs',
    'UEFI 2.10, 28.3.5',
    'RawData mode delivers no header, and sends only packets with DF set and up to 1480 bytes, instead of whole packets.',
  ),
  rawSwitch: edk2(
    'ip4-switches-raw-data',
    'UEFI 2.10, 28.3.6',
    'Configure() turns RawData on or off in a started child, instead of giving EFI_ALREADY_STARTED.',
  ),
  zeroChecksum: edk2(
    'ip4-accepts-zero-checksum',
    'RFC 1122, 3.2.1.2',
    'An IP or ICMP checksum of zero is accepted instead of checked.',
  ),
  farBroadcast: edk2(
    'ip4-drops-far-broadcast',
    'RFC 1122, 3.3.6',
    'A datagram to 255.255.255.255 is dropped instead of delivered, if its sender is on another subnet.',
  ),
  zeroStation: edk2(
    'ip4-zero-station-takes-groups',
    'UEFI 2.10, 28.3.5',
    'A child at 0.0.0.0 gets broadcasts and multicasts that it did not ask for, and keeps 255.255.255.255 from the others.',
  ),
  promiscuousLeak: edk2(
    'ip4-promiscuous-leaks',
    'UEFI 2.10, 28.3.5',
    "While one child is promiscuous, others get other hosts' datagrams too, and those hosts' pings are answered.",
  ),
  unwantedErrors: edk2(
    'ip4-icmp-child-gets-errors',
    'UEFI 2.10, 28.3.5',
    'A child whose protocol is ICMP gets ICMP errors although AcceptIcmpErrors is false.',
  ),
  echoRoute: edk2(
    'ip4-echo-needs-default-route',
    'RFC 1122, 3.2.2.6',
    'Echo replies go by the default routing table alone, so an address that only a child has answers no ping.',
  ),
  echoSource: edk2(
    'ip4-echo-from-other-address',
    'RFC 1122, 3.2.2.6',
    "An echo reply comes from the first address on the sender's subnet, instead of the address that was asked.",
  ),
  noTimeExceeded: edk2(
    'ip4-silent-reassembly-timeout',
    'RFC 1122, 3.3.2',
    'A datagram whose reassembly times out is dropped without an ICMP Time Exceeded.',
  ),
  igmpDeaf: edk2(
    'ip4-ignores-igmp',
    'RFC 2236, 3',
    'IGMP queries and reports are dropped instead of heeded: a right checksum is taken for a wrong one.',
  ),
};

export const quirks: Quirk[] = Object.values(quirk);
