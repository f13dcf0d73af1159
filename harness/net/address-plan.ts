// The lab is TEST-NET-1 (RFC 5737), which no real network routes.

/** The one host of the lab: the gateway, with every server. Its MAC is a locally administered one. */
export const server = {mac: '02:00:c0:00:02:01', address: '192.0.2.1', mask: '255.255.255.0'};

/** With `proxyDhcp`, a second address of that host. */
export const proxyAddress = '192.0.2.2';

const firstLease = 100;
const lastLease = 254;

/** In the order they are given out. */
export const leasePool = Array.from(
  {length: lastLease - firstLease + 1},
  (_, index) => `192.0.2.${firstLease + index}`,
);
