// A list of modules, folders, files or functions, to be filtered and sorted.
import {button, h} from '../../html/page/dom.ts';
import {number} from '../../html/page/format.ts';
import {printable} from '../../printable.ts';
import {percentText, type Tally} from '../share.ts';
import {link} from './links.ts';
import type {Place} from './places.ts';
import {recall, remember} from './visit.ts';

export interface Row extends Tally {
  name: string;
  place: Place;
  /** Stands after the name. The filter searches it too. */
  note?: string;
}

const rowsAtOnce = 300;

const shareOf = ({ran, total}: Tally): number => ran / total;
const missedOf = ({ran, total}: Tally): number => total - ran;
const alphabet = new Intl.Collator('en', {numeric: true});

/** Each with the order of the first click on its title. */
const columns: {title: string; isDescending: boolean; compare: (a: Row, b: Row) => number}[] = [
  {title: 'Name', isDescending: false, compare: (a, b) => alphabet.compare(a.name, b.name)},
  {title: 'Lines with code', isDescending: true, compare: (a, b) => a.total - b.total},
  {title: 'Ran', isDescending: true, compare: (a, b) => a.ran - b.ran},
  {title: 'Did not run', isDescending: true, compare: (a, b) => missedOf(a) - missedOf(b)},
  {title: 'Share that ran', isDescending: false, compare: (a, b) => shareOf(a) - shareOf(b)},
];

function sorted(rows: readonly Row[], column: number, isDescending: boolean): Row[] {
  const compare = columns[column]?.compare ?? (() => 0);
  // A row without lines has no figures, which is not the same as 0.
  const hasValue = (row: Row): boolean => column === 0 || row.total > 0;
  const withValue = rows.filter(hasValue).sort((a, b) => (isDescending ? compare(b, a) : compare(a, b)));
  return [...withValue, ...rows.filter(row => !hasValue(row))];
}

function rowElement(row: Row): HTMLElement {
  const filled = h('span');
  filled.style.width = `${100 * shareOf(row)}%`;
  const figures =
    row.total === 0
      ? [h('td', {colspan: columns.length - 1}, h('small', {}, 'not measured'))]
      : [
          ...[row.total, row.ran, missedOf(row)].map(count => h('td', {}, number(count))),
          h('td', {}, percentText(row), h('span', {class: 'bar'}, filled)),
        ];
  const note = row.note && h('small', {}, ' ', printable(row.note));
  return h('tr', {}, h('th', {scope: 'row'}, link(row.place, row.name), note), ...figures);
}

/** With a filter it lists those of `searched` that have each of its words. */
export function table(hint: string, rows: readonly Row[], searched = rows): HTMLElement {
  const {filter = '', column = 0, isDescending = false, most = rowsAtOnce} = recall();
  const choices = {filter, column, isDescending, most};
  const search = h('input', {type: 'search', placeholder: hint, 'aria-label': hint, value: filter});
  const count = h('span', {role: 'status'});
  const body = h('tbody');
  const more = button({class: 'more'}, () => choose({most: choices.most * 3}), 'Show more');
  const titles = columns.map(({title, isDescending}, column) => {
    const sort = () =>
      choose({column, isDescending: column === choices.column ? !choices.isDescending : isDescending});
    return h('th', {scope: 'col'}, button({}, sort, title));
  });

  function choose(changes: Partial<typeof choices>): void {
    remember(Object.assign(choices, changes));
    fill();
  }

  function fill(): void {
    const words = choices.filter.toLowerCase().match(/\S+/g);
    const matches = ({name, note = ''}: Row) =>
      words?.every(word => `${name} ${note}`.toLowerCase().includes(word));
    const listed = sorted(words ? searched.filter(matches) : rows, choices.column, choices.isDescending);
    body.replaceChildren(...listed.slice(0, choices.most).map(rowElement));
    more.hidden = listed.length <= choices.most;
    count.textContent = words ? `${number(listed.length)} of ${number(searched.length)}` : '';
    for (const title of titles) title.removeAttribute('aria-sort');
    titles[choices.column]?.setAttribute('aria-sort', choices.isDescending ? 'descending' : 'ascending');
  }

  search.addEventListener('input', () => choose({filter: search.value, most: rowsAtOnce}));
  search.addEventListener('keydown', event => {
    if (event.key === 'Enter') body.querySelector('a')?.click();
  });
  fill();
  return h(
    'div',
    {},
    h('p', {class: 'find'}, search, count),
    h('table', {class: 'list'}, h('thead', {}, h('tr', {}, ...titles)), body),
    more,
  );
}
