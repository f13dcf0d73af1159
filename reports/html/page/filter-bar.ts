// Chooses the items that the matrix shows. The choice is kept in the history, so that Back and reloading find it.
import {button, h} from './dom.ts';
import {number} from './format.ts';
import type {Item, Overview} from './model.ts';

interface Filter {
  text: string;
  facet: string;
  /** Indexes into `categories`. None means all. */
  chosen: number[];
}

export interface FilterBar {
  element: HTMLElement;
  search: HTMLInputElement;
}

function fits({name, category, facets, searchText}: Item, {text, facet, chosen}: Filter): boolean {
  if (chosen.length > 0 && !chosen.includes(category)) return false;
  if (facet !== '' && !facets.includes(facet)) return false;
  const searched = `${name} ${facets.join(' ')} ${searchText}`.toLowerCase();
  const words = text.toLowerCase().split(/\s+/);
  return words.every(word => searched.includes(word));
}

/** Calls `apply` now and at each change, with whether each item is shown. */
export function filterBar({items, categories}: Overview, apply: (shown: boolean[]) => void): FilterBar {
  const saved: Partial<Filter> = history.state ?? {};
  // Left to itself, a browser fills these again after Back, and sends no event.
  const search = h('input', {
    type: 'search',
    value: saved.text,
    autocomplete: 'off',
    placeholder: 'Filter by name, message or issue',
    'aria-label': 'Filter scenarios',
  });
  const facets = [...new Set(items.flatMap(item => item.facets))].sort();
  const facet = h(
    'select',
    {autocomplete: 'off', 'aria-label': 'Variant or tag', hidden: facets.length === 0 && ''},
    h('option', {value: ''}, 'Any variant or tag'),
    ...facets.map(each => h('option', {value: each, selected: each === saved.facet && ''}, each)),
  );
  const chosen = new Set<number>();
  const tally = h('output');

  const filter = (): Filter => ({text: search.value, facet: facet.value, chosen: [...chosen]});
  const save = (): void => history.replaceState(filter(), '');
  const update = (): void => {
    const wanted = filter();
    const shown = items.map(item => fits(item, wanted));
    const isFiltered = wanted.text !== '' || wanted.facet !== '' || chosen.size > 0;
    tally.value = isFiltered ? `${number(shown.filter(Boolean).length)} of ${number(items.length)}` : '';
    apply(shown);
    save();
  };
  search.addEventListener('input', update);
  facet.addEventListener('change', update);
  // Each case that is opened has a new entry in the history.
  addEventListener('hashchange', save);

  const chips = categories.map(({label, glyph, tone}, index) => {
    const count = items.filter(({category}) => category === index).length;
    if (count === 0) return undefined;
    if (saved.chosen?.includes(index)) chosen.add(index);
    const toggle = (): void => {
      if (!chosen.delete(index)) chosen.add(index);
      chip.setAttribute('aria-pressed', String(chosen.has(index)));
      update();
    };
    const chip = button(
      {class: `chip ${tone}`, 'aria-pressed': String(chosen.has(index))},
      toggle,
      h('span', {'aria-hidden': 'true'}, glyph),
      `${number(count)} ${label}`,
    );
    return chip;
  });
  update();
  const element = h(
    'div',
    {class: 'filters'},
    h('div', {}, search, facet),
    h('div', {class: 'chips'}, ...chips, tally),
  );
  return {element, search};
}
