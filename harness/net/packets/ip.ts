// What UDP and TCP need of IP, in either family.
import {isIp6} from './address6.ts';
import {pseudoHeader4} from './ip4.ts';
import {pseudoHeader6} from './ip6.ts';

/** Two addresses of one family. */
export interface IpEnds {
  source: string;
  destination: string;
}

export function pseudoHeader(ends: IpEnds, protocol: 'udp' | 'tcp', length: number): Buffer {
  return (isIp6(ends.source) ? pseudoHeader6 : pseudoHeader4)(ends, protocol, length);
}

/** The name of the field that a defect in a transport's length is about. */
export const payloadLengthField = ({source}: IpEnds): string =>
  isIp6(source) ? 'ip6.payload.length' : 'ip4.payload.length';

/** As the host part of a URL (RFC 3986, 3.2.2). */
export const urlHost = (address: string): string => (isIp6(address) ? `[${address}]` : address);
