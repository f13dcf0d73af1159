// Splits a selection among machines, by nothing but its ids and options, so that each arrives at the same split.

import {posix} from 'node:path';
import type {Results} from '../../reports/results.ts';
import {sha256Of} from '../base/sha256.ts';
import type {Case} from './cases.ts';

export interface Shard {
  /** Counts from 1. */
  index: number;
  total: number;
}

/** How far a cut may move from the even split, as a part of one shard, to keep a group whole. */
const slack = 0.1;

// A checkpoint depends on the memory, the USB controller and the PCI devices. A scenario names its devices
// only as it runs, but those of one folder mostly have the same.
function groupOf({declaration, variant, fileName}: Case): string {
  return [declaration.options.memory ?? '', variant.usbController ?? 'xhci', posix.dirname(fileName)].join(
    '\0',
  );
}

const byText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** The shard's cases, in the order given, and what `efirig merge` needs to know of the whole. */
export function takeShard(
  selected: readonly Case[],
  {index, total}: Shard,
): {cases: Case[]; record: NonNullable<Results['shard']>} {
  // Consecutive pieces of one sorted list: a new scenario moves only those next to a cut.
  const sorted = selected
    .map(each => ({each, group: groupOf(each)}))
    .sort((a, b) => byText(a.group, b.group) || byText(a.each.id, b.each.id));
  const share = sorted.length / total;
  const cut = (shard: number): number => {
    const even = Math.round(shard * share);
    for (let distance = 0; distance <= share * slack; distance++) {
      const edge = [even - distance, even + distance].find(at => sorted[at - 1]?.group !== sorted[at]?.group);
      if (edge !== undefined) return edge;
    }
    return even;
  };
  const own = new Set(sorted.slice(cut(index - 1), cut(index)).map(({each}) => each));
  const selection = sha256Of(JSON.stringify(sorted.map(({each}) => each.id)));
  return {
    cases: selected.filter(each => own.has(each)),
    record: {index, total, selection, positions: selected.flatMap((each, at) => (own.has(each) ? at : []))},
  };
}
