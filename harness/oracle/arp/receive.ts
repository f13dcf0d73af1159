// RFC 826, "Packet Reception", with the deny entries of UEFI 2.10, 29.1.4.

import {arpOperations} from '../../net/packets/arp.ts';
import {hasQuirk} from '../model/choices.ts';
import {denials, insert, mappings, refresh} from './cache.ts';
import type {Arp} from './context.ts';
import {decodePacket, encodePacket, type Packet} from './packet.ts';
import {finish, queryFor} from './queries.ts';
import {arpQuirks} from './quirks.ts';
import {type Child, isSameFamily} from './state.ts';

function learn(arp: Arp, {entryTimeOut}: Child, {family, senderSw, senderHw}: Packet): void {
  const {state} = arp;
  const usual = state.tuning.entryTimeOut;
  const query = queryFor(state, family, senderSw);
  const lifetime =
    query?.lifetime ??
    (entryTimeOut !== usual && hasQuirk(arp, arpQuirks.learnsWithDefaultTimeOut) ? usual : entryTimeOut);
  insert(state, {family, isDeny: false, sw: senderSw, hw: senderHw, lifetime});
  if (query !== undefined) finish(arp, query, senderHw);
}

export function receive(arp: Arp, frame: Buffer): void {
  const {state, turn} = arp;
  const packet = decodePacket(frame, state.mac);
  if (packet === undefined) return;
  const {family, senderSw, senderHw} = packet;
  const speakers = Object.values(state.children).filter(child => isSameFamily(child.family, family));
  if (speakers.length === 0 || denials(arp, family, senderSw, senderHw).length > 0) return;

  const [known] = mappings(arp, family, senderSw);
  if (known !== undefined) {
    known.hw = senderHw;
    refresh(state, known);
  }
  const target = speakers.find(({address}) => address === packet.targetSw);
  if (target === undefined) return;
  if (known === undefined) learn(arp, target, packet);
  if (packet.operation !== arpOperations.request) return;
  turn.send(
    encodePacket(senderHw, {
      family,
      operation: arpOperations.reply,
      senderHw: state.mac,
      senderSw: target.address,
      targetHw: senderHw,
      targetSw: senderSw,
    }),
  );
}
