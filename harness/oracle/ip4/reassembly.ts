// Reassembly (RFC 791, 3.2) and its time-out (RFC 1122, 3.3.2).

import type {Ip4} from '../../net/packets/ip4.ts';
import {hasQuirk} from '../model/choices.ts';
import {quirk} from './quirks.ts';
import type {Context, Datagram, Unfinished} from './state.ts';
import {grainMs, hasRunOut, passes, runsOut} from './timers.ts';

const life = {earliest: 60_000 - grainMs, latest: 120_000 + grainMs};

/** Undefined while there is a hole. */
function joined({pieces, length}: Unfinished): string | undefined {
  let data = '';
  for (const piece of pieces.toSorted((a, b) => a.offset - b.offset)) {
    if (piece.offset * 2 > data.length) return undefined;
    data += piece.data.slice(data.length - piece.offset * 2);
  }
  return length !== undefined && data.length >= length * 2 ? data.slice(0, length * 2) : undefined;
}

/** `fragment` is `packet` in the model's form. Gives the datagram, once this completes it. */
export function reassemble(
  {state, turn}: Context,
  {fragmentOffset: offset, moreFragments, payload}: Ip4,
  fragment: Datagram,
  quote: string,
): Datagram | undefined {
  if (offset === 0 && !moreFragments) return fragment;
  const key = [fragment.source, fragment.destination, fragment.protocol, fragment.identification].join(' ');
  state.unfinished = state.unfinished.filter(each => each.key !== key || !hasRunOut(turn, each.life));
  const entry = state.unfinished.find(each => each.key === key) ?? {key, pieces: [], life: {...life}};
  if (!state.unfinished.includes(entry)) state.unfinished.push(entry);
  if (!entry.pieces.some(piece => piece.offset === offset && piece.data === fragment.data))
    entry.pieces.push({offset, data: fragment.data});
  if (offset === 0) entry.first = {datagram: {...fragment, data: ''}, quote};
  if (!moreFragments) entry.length = offset + payload.length;
  const data = joined(entry);
  if (data === undefined || entry.first === undefined) return undefined;
  state.unfinished = state.unfinished.filter(each => each !== entry);
  return {...entry.first.datagram, data};
}

/** Gives the first fragments of those that are given up, where their senders are to be told. */
export function ageFragments(context: Context, ms: number): NonNullable<Unfinished['first']>[] {
  const {state, turn} = context;
  const isTold = ({first, life}: Unfinished): boolean =>
    first !== undefined && life.earliest <= ms && !hasQuirk(context, quirk.noTimeExceeded);
  const told = state.unfinished.filter(isTold);
  const expired = state.unfinished.filter(entry =>
    told.includes(entry) ? runsOut(turn, entry.life, ms) : passes(entry.life, ms),
  );
  state.unfinished = state.unfinished.filter(entry => !expired.includes(entry));
  return expired.flatMap(entry => (entry.first && told.includes(entry) ? [entry.first] : []));
}
