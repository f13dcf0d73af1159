// The way in: from a frame to a whole datagram (RFC 1122, 3.2.1).

import {broadcastMac, groupMacOf, isMulticastIp} from '../../net/packets/address.ts';
import type {Defect} from '../../net/packets/defect.ts';
import {decodeEthernet} from '../../net/packets/ethernet.ts';
import {unreachableCodes} from '../../net/packets/icmp.ts';
import {decodeIp4, type Ip4, ip4HeaderSize, ipProtocols} from '../../net/packets/ip4.ts';
import {splitOptions} from '../../net/packets/ip4-options.ts';
import {habit} from '../model/choices.ts';
import {isBroadcast} from './addresses.ts';
import {deliver} from './delivery.ts';
import {groupsOf, isForHost, isPromiscuous} from './filters.ts';
import {receiveIcmp, sendError} from './icmp.ts';
import {receiveIgmp} from './igmp.ts';
import {quirk} from './quirks.ts';
import {reassemble} from './reassembly.ts';
import {datagramOf} from './sending.ts';
import {addressed, type Context} from './state.ts';

/** Of its data, in an ICMP error about a datagram (RFC 792). */
const quotedBytes = 8;

function isSound(context: Context, packet: Ip4, defects: Defect[]): boolean {
  const {source, options, checksum} = packet;
  return (
    splitOptions(options) !== undefined &&
    !isMulticastIp(source) &&
    !addressed(context.state).some(({station}) => isBroadcast(source, station)) &&
    defects.every(({rule}) => rule === 'checksum' && checksum === 0 && context.turn.quirk(quirk.zeroChecksum))
  );
}

export function receiveFrame(context: Context, frame: Buffer): void {
  const {state} = context;
  const defects: Defect[] = [];
  const ethernet = decodeEthernet(frame, defects);
  const packet = ethernet?.etherType === 'ip4' ? decodeIp4(ethernet.payload, defects) : undefined;
  if (ethernet === undefined || packet === undefined) return;
  const macs = [state.mac, broadcastMac, ...groupsOf(state).map(group => groupMacOf(group))];
  const isOurs = macs.includes(ethernet.destination) && isForHost(state, packet.destination);
  if (!((isOurs || isPromiscuous(state)) && isSound(context, packet, defects))) return;
  const isFragment = packet.moreFragments || packet.fragmentOffset > 0;
  if (
    isFragment &&
    packet.dontFragment &&
    habit(context, 'RFC 791: dropping a fragment that has DF set', false)
  )
    return;

  const quote = ethernet.payload.toString(
    'hex',
    0,
    ip4HeaderSize + packet.options.length + Math.min(quotedBytes, packet.payload.length),
  );
  const datagram = reassemble(context, packet, datagramOf(packet), quote);
  if (datagram === undefined) return;
  if (datagram.protocol === ipProtocols.icmp) receiveIcmp(context, datagram);
  else if (datagram.protocol === ipProtocols.igmp) receiveIgmp(context, datagram);
  else if (
    !deliver(context, datagram) &&
    !isFragment &&
    context.turn.pick('RFC 1122, 3.2.2.1: Protocol Unreachable', [false, true])
  )
    sendError(context, datagram, quote, {type: 'destination-unreachable', code: unreachableCodes.protocol});
}
