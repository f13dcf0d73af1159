// The rows of one run. Only a window of them is in the document, so that 60,000 open as quickly as 600.
import {button, h, onSubmit, section} from './dom.ts';
import {duration, number} from './format.ts';
import {kindNames, type Lanes, lanes} from './lanes.ts';
import {notSearched} from './left-out.ts';
import type {Link, Row, RowKind, Run} from './model.ts';

const windowRows = 600;
const leastHeight = 200;
/** Where in the list's height a row is put. A failure is low, to show what led to it. */
const heights = {failure: 0.85, found: 0.4};

export class TimelineView {
  readonly element: HTMLElement;
  readonly #all: readonly Row[];
  readonly #files: readonly Link[];
  readonly #hidden = new Set<RowKind>();
  readonly #lanes: Lanes;
  readonly #search = h('input', {
    type: 'search',
    autocomplete: 'off',
    placeholder: 'Filter events',
    'aria-label': 'Filter events',
  });
  readonly #list = h('div', {class: 'rows', tabindex: 0, role: 'group', 'aria-label': 'Events'});
  readonly #notices = h('div', {class: 'unsearched'});
  readonly #failure: Row | undefined;
  /** Those that the filter lets through. */
  #rows: readonly Row[];
  /** The row that was last found or clicked. The list stays at it when the filter changes. */
  #current: Row | undefined;
  /** The elements of the window, and the index in `#rows` of the first. */
  #elements: HTMLElement[] = [];
  #from = 0;

  constructor({rows, durationMs, files}: Run) {
    this.#files = files;
    this.#all = this.#rows = rows;
    this.#failure = rows.find(({kind}) => kind === 'failure');
    this.#lanes = lanes(rows, durationMs, {
      toggle: (kind, isShown) => {
        if (isShown) this.#hidden.delete(kind);
        else this.#hidden.add(kind);
        this.#filter();
      },
      jump: ms => this.#show(this.#indexAt(ms), 0),
    });
    this.#search.addEventListener('input', () => this.#filter());
    onSubmit(this.#search, () => {
      this.#goTo(this.#rows.find(row => this.#matches(row)));
      this.#list.focus({preventScroll: true});
    });
    this.#list.addEventListener('click', ({target}) => {
      const index = this.#elements.findIndex(element => element.contains(target as Node));
      if (index >= 0) this.#mark(this.#rows[this.#from + index]);
    });
    this.#list.addEventListener('scroll', () => this.#shade(), {passive: true});
    const toFailure = this.#failure && button({}, () => this.#goTo(this.#failure), 'Go to the failure');
    const tools = h('div', {class: 'tools'}, this.#search, toFailure);
    const box = h('div', {class: 'timeline'}, this.#lanes.element, this.#notices, this.#list);
    this.element = section('Timeline', tools, box);
  }

  /** Ends the list at the foot of the screen, if that leaves it room. The element must be in the document. */
  open(): void {
    const room = innerHeight - this.#list.getBoundingClientRect().top - 16;
    if (room >= leastHeight) this.#list.style.maxHeight = `${room}px`;
    this.#goTo(this.#failure);
    // A list that shrank with the filter would move the page under the reader.
    this.#list.style.height = `${this.#list.offsetHeight}px`;
  }

  #matches({source = '', text, omitted}: Row): boolean {
    const wanted = this.#search.value.toLowerCase();
    return wanted === '' || (!omitted && `${source} ${text}`.toLowerCase().includes(wanted));
  }

  #filter(): void {
    const before = this.#rowInView();
    const ofShownKinds = this.#all.filter(({kind}) => !this.#hidden.has(kind));
    this.#rows = ofShownKinds.filter(row => row === this.#failure || this.#matches(row));
    this.#notices.replaceChildren(...notSearched(this.#search.value === '' ? [] : ofShownKinds, this.#files));

    const matches = this.#rows.filter(row => this.#matches(row));
    const nearest = matches.find(({ms}) => ms >= (before?.ms ?? 0)) ?? matches.at(-1);
    this.#goTo(matches.find(row => row === before) ?? nearest);
  }

  /** The current row, or the first in view if the reader has scrolled away from that. */
  #rowInView(): Row | undefined {
    const [first, last] = this.#indexesInView();
    return this.#rows.slice(first, last + 1).find(row => row === this.#current) ?? this.#rows[first];
  }

  /** Without a row, to the beginning. */
  #goTo(row: Row | undefined): void {
    this.#current = row;
    this.#show(row ? this.#rows.indexOf(row) : 0, row === this.#failure ? heights.failure : heights.found);
  }

  #mark(row: Row | undefined): void {
    this.#current = row;
    for (const [index, element] of this.#elements.entries())
      element.classList.toggle('current', this.#rows[this.#from + index] === row);
  }

  #indexAt(ms: number): number {
    const index = this.#rows.findIndex(row => row.ms >= ms);
    return index < 0 ? this.#rows.length - 1 : index;
  }

  /** Puts a row at this fraction of the list's height. */
  #show(index: number, height: number): void {
    const total = this.#rows.length;
    const from = Math.max(0, Math.min(index - windowRows / 2, total - windowRows));
    const to = Math.min(total, from + windowRows);
    const more = (text: string, next: number, place: number): HTMLElement => {
      const move = (): void => {
        this.#show(next, place);
        this.#list.focus({preventScroll: true});
      };
      return button({class: 'more'}, move, text);
    };
    this.#from = from;
    this.#elements = this.#rows.slice(from, to).map(rowElement);
    this.#list.replaceChildren(
      ...(from > 0 ? [more(`Show earlier (${number(from)})`, from, 0.85)] : []),
      ...this.#elements,
      ...(to < total ? [more(`Show later (${number(total - to)})`, to, 0.1)] : []),
      ...(total === 0 ? [h('p', {class: 'empty'}, 'No event matches.')] : []),
    );
    this.#mark(this.#current);
    this.#list.scrollTop = (this.#elements[index - from]?.offsetTop ?? 0) - this.#list.clientHeight * height;
    this.#shade();
  }

  /** Of the first and the last row in view, in `#rows`. */
  #indexesInView(): [number, number] {
    const {scrollTop, clientHeight} = this.#list;
    const indexAt = (y: number): number => {
      const index = this.#elements.findLastIndex(({offsetTop}) => offsetTop <= y);
      return this.#from + Math.max(0, index);
    };
    return [indexAt(scrollTop), indexAt(scrollTop + clientHeight)];
  }

  #shade(): void {
    const [first, last] = this.#indexesInView();
    this.#lanes.showSpan(this.#rows[first]?.ms ?? 0, this.#rows[last]?.ms ?? 0);
  }
}

function rowElement({ms, kind, text, source, durationMs, omitted}: Row): HTMLElement {
  return h(
    'div',
    {class: `row ${kind}${omitted ? ' gap' : ''}`},
    h('span', {class: 'time'}, (ms / 1000).toFixed(3)),
    h('span', {class: 'kind'}, kindNames[kind]),
    h(
      'span',
      {class: 'text'},
      source && h('small', {}, `${source} `),
      omitted ? `${number(omitted)} more of this kind are left out` : text,
      durationMs !== undefined && h('small', {}, `  ${duration(durationMs)}`),
    ),
  );
}
