// Links within the page, and to the cases in report.html.
import {type Child, h} from '../../html/page/dom.ts';
import {number} from '../../html/page/format.ts';
import {printable} from '../../printable.ts';
import {fragmentOf, type Place} from './places.ts';

export const reportUrl = '../report.html';

export const link = (place: Place, text: string): HTMLElement =>
  h('a', {href: fragmentOf(place)}, printable(text));

export const counted = (count: number, noun: string): string =>
  `${number(count)} ${noun}${count === 1 ? '' : 's'}`;

export function caseLinks(ids: readonly string[]): HTMLElement {
  const item = (id: string) => h('li', {}, h('a', {href: `${reportUrl}#${encodeURIComponent(id)}`}, id));
  return h('ul', {class: 'cases'}, ...ids.map(printable).map(item));
}

/** The path of a file or folder as a heading, in which each folder above it is a link. */
export function pathHeading(path: string): HTMLElement {
  const names = path.match(/[^/]*\/|[^/]+/g) ?? [];
  const parts = names.map((name, index): Child => {
    const isLast = index === names.length - 1;
    return isLast ? printable(name) : link({view: 'folder', path: names.slice(0, index + 1).join('')}, name);
  });
  return h('h2', {}, ...parts);
}
