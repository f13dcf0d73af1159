// The scenarios by their variants. It is one stop for the Tab key; the arrow keys move within it.
import {h} from './dom.ts';
import type {Group, Item, Overview, Table} from './model.ts';

export const fragmentOf = ({name}: Item): string => `#${encodeURIComponent(name)}`;

/** An element that is shown only while one of these items is. */
interface Part {
  element: HTMLElement;
  items: number[];
}

export class MatrixView {
  readonly element: HTMLElement;
  readonly #overview: Overview;
  readonly #marks: HTMLAnchorElement[] = [];
  readonly #parts: Part[] = [];
  /** The items of each row, from the top. */
  readonly #rows: number[][] = [];
  readonly #empty = h('p', {class: 'empty', hidden: ''}, 'No scenario matches.');
  #shown: boolean[];
  #selected: number | undefined;
  #tabStop: HTMLElement | undefined;

  constructor(overview: Overview) {
    this.#overview = overview;
    this.#shown = overview.items.map(() => true);
    const groups = overview.groups.map(group => this.#group(group));
    this.element = h('div', {class: 'matrix'}, ...groups, this.#empty);
    this.#placeTabStop();
  }

  /** The items that the filter lets through, as they stand on the screen. */
  get order(): number[] {
    return this.#rows.flat().filter(index => this.#shown[index]);
  }

  filter(shown: boolean[]): void {
    this.#shown = shown;
    for (const {element, items} of this.#parts) element.hidden = !items.some(index => this.#shown[index]);
    this.#empty.hidden = this.#shown.includes(true);
    this.#placeTabStop();
  }

  select(index: number): void {
    const hadFocus = this.element.contains(document.activeElement);
    this.#marks[this.#selected ?? -1]?.removeAttribute('aria-current');
    this.#selected = index;
    const mark = this.#marks[index];
    mark?.setAttribute('aria-current', 'true');
    mark?.scrollIntoView({block: 'nearest'});
    this.#placeTabStop();
    if (hadFocus) mark?.focus({preventScroll: true});
  }

  focus(): void {
    this.#tabStop?.focus();
  }

  /** The item in the row above or below the selected one, at the same place if there is one. */
  neighbour(step: 1 | -1): number | undefined {
    const rows = this.#rows.map(row => row.filter(index => this.#shown[index])).filter(row => row.length > 0);
    const at = rows.findIndex(row => row.includes(this.#selected ?? -1));
    if (at < 0) return rows[0]?.[0];
    const row = rows[at + step];
    return row?.[rows[at]?.indexOf(this.#selected ?? -1) ?? 0] ?? row?.at(-1);
  }

  #placeTabStop(): void {
    const selected = this.#selected ?? -1;
    if (this.#tabStop) this.#tabStop.tabIndex = -1;
    this.#tabStop = this.#marks[this.#shown[selected] ? selected : (this.order[0] ?? -1)];
    if (this.#tabStop) this.#tabStop.tabIndex = 0;
  }

  #part<E extends HTMLElement>(element: E, items: number[]): E {
    this.#parts.push({element, items});
    return element;
  }

  #group({title, tables}: Group): HTMLElement {
    const element = h('section', {}, h('h2', {}, title), ...tables.map(table => this.#table(table)));
    return this.#part(element, tables.flatMap(itemsOf));
  }

  #table(table: Table): HTMLElement {
    const {columns, rows} = table;
    const headings = columns.map(label => h('th', {scope: 'col', title: label}, label));
    const head = columns.join('') !== '' && h('thead', {}, h('tr', {}, h('td'), ...headings));
    const body = h('tbody', {}, ...rows.map(row => this.#row(row, columns.length)));
    return this.#part(h('table', {}, head, body), itemsOf(table));
  }

  #row({title, cells}: Table['rows'][number], width: number): HTMLElement {
    const items = cells.flat();
    this.#rows.push(items);
    const heading = h('th', {scope: 'row'}, title);
    heading.addEventListener('click', () => {
      const category = (index: number): number => this.#overview.items[index]?.category ?? 0;
      const [worst = -1] = items
        .filter(index => this.#shown[index])
        .sort((a, b) => category(a) - category(b));
      this.#marks[worst]?.focus();
      this.#marks[worst]?.click();
    });
    const columns = Array.from({length: width}, (_, column) =>
      h('td', {}, ...(cells[column] ?? []).map(index => this.#mark(index))),
    );
    return this.#part(h('tr', {}, heading, ...columns), items);
  }

  #mark(index: number): HTMLElement | undefined {
    const item = this.#overview.items[index];
    const category = item && this.#overview.categories[item.category];
    if (item === undefined || category === undefined) return undefined;
    const title = `${category.label}: ${item.name}`;
    const attributes = {href: fragmentOf(item), title, 'aria-label': title, tabindex: -1};
    const mark = h('a', {class: `mark ${category.tone}`, ...attributes}, category.glyph);
    this.#marks[index] = mark;
    return this.#part(mark, [index]);
  }
}

function itemsOf({rows}: Table): number[] {
  return rows.flatMap(({cells}) => cells.flat());
}
