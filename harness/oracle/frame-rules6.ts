// The rules that one IPv6 frame from the guest can break by itself.
import type {Frame} from '../net/frame.ts';
import {isLinkLocal, isMulticastIp6, solicitedNodeOf, unspecifiedIp6} from '../net/packets/address6.ts';
import {mtu} from '../net/packets/ethernet.ts';
import {type Icmp6, icmp6Types, isIcmp6Error} from '../net/packets/icmp6.ts';
import {decodeIp6, type Ip6, ip6HeaderSize, leastIp6Mtu} from '../net/packets/ip6.ts';
import {type Ndp, ndpHopLimit} from '../net/packets/ndp.ts';
import type {Finding, Report} from './finding.ts';
import {wireQuirks} from './wire-quirks.ts';

type Fault = Omit<Finding, 'frame'>;

const loopback = '::1';
// RFC 3810, 5.2.
const listenerReportV2 = 143;
const listenerTypes: Icmp6['type'][] = ['listener-report', 'listener-done', listenerReportV2];
const answerTypes: Icmp6['type'][] = ['neighbour-advertisement', 'echo-reply'];
// RFC 4443, 3.4.
const unrecognisedOption = 2;

const fault = (rule: Fault['rule'], field: string, expected: string, actual: unknown): Fault => ({
  rule,
  field,
  expected,
  actual: String(actual),
});

export function checkFrame6({number, defects, ethernet, ip6, icmp6, ndp}: Frame, report: Report): void {
  if (!ethernet || !ip6) return;
  const faults = [...headerFaults(ip6, icmp6)];
  if (icmp6 && defects.length === 0) {
    if (ndp) faults.push(...ndpFaults(ndp, icmp6, ip6, ethernet.source));
    if (isIcmp6Error(icmp6)) faults.push(...errorFaults(icmp6, ip6));
    // RFC 2710, 3; RFC 3810, 5.
    if (listenerTypes.includes(icmp6.type) && ip6.hopLimit !== 1)
      faults.push(fault('hop-limit', 'ip6.hopLimit', '1', ip6.hopLimit));
  }
  for (const each of faults) report({frame: number, ...each});
}

function* headerFaults({source, destination, payloadLength}: Ip6, icmp6: Icmp6 | undefined): Iterable<Fault> {
  // RFC 2464, 2.
  if (ip6HeaderSize + payloadLength > mtu)
    yield fault('length', 'ip6.payloadLength', `at most ${mtu - ip6HeaderSize}, for the MTU`, payloadLength);
  // RFC 4291, 2.7 and 2.5.3.
  if (isMulticastIp6(source) || source === loopback)
    yield fault('source-address', 'ip6.source', 'a unicast address other than ::1', source);
  // RFC 4291, 2.5.2 and 2.5.3.
  if (destination === unspecifiedIp6 || destination === loopback) {
    const isAnswer = destination === unspecifiedIp6 && answerTypes.some(type => type === icmp6?.type);
    yield {
      ...fault('header', 'ip6.destination', 'an address other than :: and ::1', destination),
      ...(isAnswer && {quirk: wireQuirks.answersNobody}),
    };
  }
}

/** The checks by which a receiver drops the message (RFC 4861, 6.1 and 7.1), and what its sender must put in. */
export function* ndpFaults(ndp: Ndp, {code}: Icmp6, ip6: Ip6, senderMac: string): Iterable<Fault> {
  const {type, target, sourceMac, targetMac} = ndp;
  const {source, destination, hopLimit, fragmentOffset, moreFragments} = ip6;
  if (hopLimit !== ndpHopLimit) yield fault('hop-limit', 'ip6.hopLimit', `${ndpHopLimit}`, hopLimit);
  if (code !== 0) yield fault('ndp-fields', 'icmp6.code', '0', code);
  // RFC 6980, 5.
  if (fragmentOffset > 0 || moreFragments)
    yield fault('ndp-fields', 'ip6.fragmentOffset', 'a message in one packet', 'fragments');
  // Sections 4.1 and 4.3.
  if (sourceMac !== undefined && source === unspecifiedIp6)
    yield fault('ndp-fields', 'ndp.sourceMac', 'none in a message from ::', sourceMac);
  // Section 4.6.1.
  else if (sourceMac !== undefined && sourceMac !== senderMac)
    yield fault('ndp-fields', 'ndp.sourceMac', senderMac, sourceMac);
  // Sections 6.1.2 and 8.1.
  if ((type === 'router-advertisement' || type === 'redirect') && !isLinkLocal(source))
    yield fault('source-address', 'ip6.source', 'a link-local address', source);
  if (target === undefined) return;
  // Sections 7.1.1 and 7.1.2.
  if (isMulticastIp6(target)) yield fault('ndp-fields', 'ndp.target', 'a unicast address', target);
  else if (type === 'neighbour-solicitation') yield* solicitationFaults(target, ndp, ip6);
  if (type !== 'neighbour-advertisement') return;
  // Section 7.1.2.
  if (ndp.solicited && isMulticastIp6(destination))
    yield fault('ndp-fields', 'ndp.solicited', `false in a message to ${destination}`, true);
  // Section 4.4.
  if (targetMac !== undefined && targetMac !== senderMac)
    yield fault('ndp-fields', 'ndp.targetMac', senderMac, targetMac);
}

function* solicitationFaults(target: string, {sourceMac}: Ndp, {source, destination}: Ip6): Iterable<Fault> {
  const group = solicitedNodeOf(target);
  // RFC 4861, 4.3. A check for a duplicate goes to the group alone (RFC 4862, 5.4.2).
  const allowed = source === unspecifiedIp6 ? [group] : [group, target];
  if (!allowed.includes(destination))
    yield fault('ndp-fields', 'ip6.destination', allowed.join(' or '), destination);
  // RFC 4861, 7.2.2.
  if (destination === group && source !== unspecifiedIp6 && sourceMac === undefined)
    yield fault('ndp-fields', 'ndp.sourceMac', "the sender's MAC, in a solicitation to a group", 'none');
}

/** RFC 4443, 2.4. An error quotes the packet that caused it, so it shows by itself whether it is allowed. */
function* errorFaults({type, code, payload}: Icmp6, ip6: Ip6): Iterable<Fault> {
  // Rule (c).
  if (ip6HeaderSize + ip6.payloadLength > leastIp6Mtu) {
    const most = `at most ${leastIp6Mtu - ip6HeaderSize} in an error`;
    yield fault('icmp6-error', 'ip6.payloadLength', most, ip6.payloadLength);
  }
  const cause = decodeIp6(payload, []);
  if (!cause) return;
  const forbidden = (what: string): Fault =>
    fault('icmp6-error', 'icmp6.type', `no error about ${what}`, type);
  const causeType = cause.protocol === 'icmp6' && cause.fragmentOffset === 0 ? cause.payload[0] : undefined;
  // Rules (e.1) and (e.2).
  if (causeType !== undefined && (isIcmp6Error({type: causeType}) || causeType === icmp6Types.redirect))
    yield forbidden('an error or a redirect');
  // Rule (e.3).
  const isException =
    type === 'packet-too-big' || (type === 'parameter-problem' && code === unrecognisedOption);
  if (isMulticastIp6(cause.destination) && !isException) yield forbidden(`a packet to ${cause.destination}`);
  // Rule (e.6).
  if (isMulticastIp6(cause.source) || cause.source === unspecifiedIp6)
    yield forbidden(`a packet from ${cause.source}`);
  // Sections 3.1 to 3.4.
  else if (ip6.destination !== cause.source)
    yield fault('icmp6-error', 'ip6.destination', `${cause.source} (who sent the packet)`, ip6.destination);
}
