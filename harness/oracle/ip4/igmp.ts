// Groups() (UEFI 2.10, 28.3.7), and the host's side of IGMP (RFC 2236, 3 to 6).

import {zeroIp} from '../../net/packets/address.ts';
import type {Defect} from '../../net/packets/defect.ts';
import {allRouters, allSystems, decodeIgmp, encodeIgmp, type Igmp} from '../../net/packets/igmp.ts';
import {ipProtocols} from '../../net/packets/ip4.ts';
import {hasQuirk} from '../model/choices.ts';
import {output} from './output.ts';
import {quirk} from './quirks.ts';
import {addressed, type Child, type Context, type Datagram, type Membership} from './state.ts';
import {around, grainMs, runsOut} from './timers.ts';

// RFC 2236, 8.10 and 8.11; RFC 2113.
const repeatWithinMs = 10_000;
const oldQuerierMs = 400_000;
const routerAlert = '94040000';
const oldResponseTime = 100;
const msPerTenth = 100;

function send(context: Context, type: Igmp['type'], group: string): void {
  // RFC 1112, 6.1 leaves it to the host which of its addresses a multicast leaves by.
  const all = addressed(context.state);
  const [from] = all;
  if (from === undefined) return;
  const sources = all.map(({station}) => station.address);
  const datagram = {
    source: from.station.address,
    destination: type === 'leave' ? allRouters : group,
    protocol: ipProtocols.igmp,
    typeOfService: 0,
    timeToLive: 1,
    dontFragment: false,
    options: routerAlert,
    data: encodeIgmp({type, group}).toString('hex'),
  };
  output(
    context,
    {datagram, interface: from.name, sources, free: ['typeOfService', 'dontFragment']},
    datagram.destination,
  );
}

function report(context: Context, group: string, membership: Membership): void {
  send(context, context.state.oldQuerier ? 'v1-report' : 'v2-report', group);
  membership.isLastReporter = true;
}

export function join(context: Context, child: Child, group: string): string {
  const {memberships} = context.state;
  if (child.groups.includes(group)) return 'EFI_ALREADY_STARTED';
  child.groups.push(group);
  if (group !== allSystems && memberships[group] === undefined) {
    memberships[group] = {isLastReporter: true, repeats: {count: 2, withinMs: repeatWithinMs + grainMs}};
    report(context, group, memberships[group]);
  }
  return 'EFI_SUCCESS';
}

/** One group, or all. */
export function leave(context: Context, child: Child, group?: string): string {
  const {state} = context;
  if (group !== undefined && !child.groups.includes(group)) return 'EFI_NOT_FOUND';
  child.groups = child.groups.filter(each => each !== (group ?? each));
  for (const [each, {isLastReporter}] of Object.entries(state.memberships)) {
    if (state.children.some(({groups}) => groups.includes(each))) continue;
    delete state.memberships[each];
    if (
      !state.oldQuerier &&
      (isLastReporter ||
        context.turn.pick('RFC 2236, 3: leaving after another host has reported', [false, true]))
    )
      send(context, 'leave', each);
  }
  return 'EFI_SUCCESS';
}

export function receiveIgmp(context: Context, {data}: Datagram): void {
  const {state} = context;
  const defects: Defect[] = [];
  const igmp = decodeIgmp(Buffer.from(data, 'hex'), defects);
  if (igmp === undefined || defects.length > 0) return;
  const {type, group, maxResponseTime} = igmp;
  const isOldQuery = type === 'query' && maxResponseTime === 0;
  const matters = isOldQuery || Object.keys(state.memberships).length > 0;
  if (!matters || hasQuirk(context, quirk.igmpDeaf)) return;
  if (isOldQuery) state.oldQuerier = around(oldQuerierMs);
  for (const [each, membership] of Object.entries(state.memberships)) {
    if (type === 'query' && [zeroIp, each].includes(group)) {
      const latest = (maxResponseTime || oldResponseTime) * msPerTenth + grainMs;
      membership.report = {earliest: 0, latest: Math.min(latest, membership.report?.latest ?? latest)};
    } else if ((type === 'v1-report' || type === 'v2-report') && group === each) {
      if (membership.report || membership.repeats) state.memberships[each] = {isLastReporter: false};
    }
  }
}

export function ageGroups(context: Context, ms: number): void {
  const {state, turn} = context;
  for (const [group, membership] of Object.entries(state.memberships)) {
    if (runsOut(turn, membership.report, ms)) {
      delete membership.report;
      report(context, group, membership);
    }
    const {repeats} = membership;
    if (repeats === undefined) continue;
    repeats.withinMs -= ms;
    while (repeats.count > 0 && turn.pick('RFC 2236, 3: repeating the first report', [false, true])) {
      Object.assign(repeats, {count: repeats.count - 1, withinMs: repeatWithinMs + grainMs});
      report(context, group, membership);
    }
    if (repeats.count === 0 || repeats.withinMs <= 0) delete membership.repeats;
  }
  if (runsOut(turn, state.oldQuerier, ms)) delete state.oldQuerier;
}
