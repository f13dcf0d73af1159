// Moves a menu's highlight to an item, one key at a time. A key is sent only if the menu is bound to show its
// effect, since no event tells that a key has had none.

import {FirmwareFailure} from '../base/errors.ts';
import {describePattern, type Pattern, toRegExp} from '../console/pattern.ts';
import {didYouMean} from '../input/validate.ts';
import type {Highlight, Menu} from './menu.ts';

type Direction = 'up' | 'down';

/** Sends the key, and gives the menu once it is drawn and `hasAnswered` accepts it. */
export type Move = (direction: Direction, hasAnswered: (menu: Menu) => boolean) => Promise<Menu>;

// A name that is too long for its column may be broken inside a word.
const squeezed = (text: string): string => text.replace(/\s+/g, '');

function isCalled(wanted: Pattern, name: string): boolean {
  return typeof wanted === 'string' ? squeezed(wanted) === squeezed(name) : toRegExp(wanted).test(name);
}

export const isOn = ({highlight}: Menu, wanted: Pattern): boolean =>
  highlight !== undefined && isCalled(wanted, highlight.name);

/** Leaves out values and countdowns, which change with no key. */
const placeIn = ({highlight, items}: Menu): string => JSON.stringify([highlight?.row, items]);

/** edk2 draws something for every arrow key. iPXE draws nothing at the end of a list. */
const answersEveryKey = ({style}: Menu): boolean => style === 'form' || style === 'box';

function towards(menu: Menu, wanted: Pattern): Direction | undefined {
  const item = menu.items.find(({name}) => isCalled(wanted, name));
  return item && menu.highlight && (item.row < menu.highlight.row ? 'up' : 'down');
}

export async function walkTo(wanted: Pattern, start: Menu, move: Move): Promise<Highlight> {
  const seen = new Set<string>();
  const visited = new Set<string>();
  let menu = start;
  let direction = towards(menu, wanted) ?? 'down';
  let hasTurned = false;
  while (!isOn(menu, wanted)) {
    const here = placeIn(menu);
    if (menu.highlight) seen.add(menu.highlight.name);
    if (!answersEveryKey(menu)) {
      for (const {name} of menu.items) seen.add(name);
      // The top first: the last page may have only gaps, which Down does not reach.
      hasTurned ||= !menu.more.up;
      const next = towards(menu, wanted) ?? (hasTurned ? menu.more.down && 'down' : 'up');
      if (!next) throw missing(wanted, seen);
      direction = next;
    }
    // The list has gone all the way round.
    if (visited.has(direction + here)) throw missing(wanted, seen);
    visited.add(direction + here);
    const mayStay = menu.style === 'box' || (menu.style === 'form' && !hasOtherItem(menu));
    menu = await move(direction, next => mayStay || placeIn(next) !== here);
    // The end of a list that does not go round.
    if (placeIn(menu) === here) direction = direction === 'up' ? 'down' : 'up';
  }
  return menu.highlight as Highlight;
}

/** If a form has one, a mere redrawing is no answer: forms with a clock do that by themselves. */
function hasOtherItem({highlight, items, more}: Menu): boolean {
  const own = squeezed(highlight?.name ?? '');
  return more.up || more.down || items.some(({name}) => !own.includes(squeezed(name)));
}

function missing(wanted: Pattern, seen: ReadonlySet<string>): FirmwareFailure {
  const names = [...seen];
  const hint = typeof wanted === 'string' ? didYouMean(wanted, names) : '.';
  const list = names.map(name => `\n  ${name}`).join('');
  return new FirmwareFailure(`The menu has no item ${describePattern(wanted)}${hint} Its items:${list}`);
}
