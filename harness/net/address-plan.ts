// The lab is TEST-NET-1 (RFC 5737) and the IPv6 prefix for documentation (RFC 3849), which no real network routes.

/** The one host of the lab: the gateway, with every server. Its MAC is a locally administered one. */
export const server = {mac: '02:00:c0:00:02:01', address: '192.0.2.1', mask: '255.255.255.0'};

/** The same host with `ipv6`. As a router it goes by its link-local address. */
export const server6 = {address: '2001:db8::1', linkLocal: 'fe80::200:c000:201', prefix: '2001:db8::/64'};

/** With `proxyDhcp`, a second address of that host. */
export const proxyAddress = '192.0.2.2';

const firstLease = 100;
const lastLease = 254;

/** In the order they are given out. */
export const leasePool = Array.from(
  {length: lastLease - firstLease + 1},
  (_, index) => `192.0.2.${firstLease + index}`,
);

/** The DHCPv6 lease of the NIC that has this IPv4 one: 2001:db8::100 for 192.0.2.100. */
export const lease6For = (lease: string): string => `2001:db8::${lease.split('.').at(-1)}`;
