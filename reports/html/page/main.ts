// Builds the page, and keeps the detail in step with the URL's fragment and the keyboard.
import {showDetail} from './detail-view.ts';
import {h, onSubmit} from './dom.ts';
import {readDetail, readOverview} from './embedded.ts';
import {filterBar} from './filter-bar.ts';
import {header} from './header.ts';
import {fragmentOf, MatrixView} from './matrix-view.ts';
import type {Category} from './model.ts';

const overview = readOverview();
const {items, categories} = overview;
const matrix = new MatrixView(overview);
/** Shown if the URL has no fragment, whatever the filter is. */
const [worst = -1] = matrix.order.sort((a, b) => (items[a]?.category ?? 0) - (items[b]?.category ?? 0));
const filters = filterBar(overview, shown => matrix.filter(shown));
const detail = h('main');
let selected = -1;

const categoryOf = (index: number): Category | undefined => categories[items[index]?.category ?? -1];
const isProblem = (index: number): boolean => ['bad', 'warn'].includes(categoryOf(index)?.tone ?? '');

async function open(index: number): Promise<void> {
  const category = categoryOf(index);
  if (category === undefined) return;
  selected = index;
  matrix.select(index);
  try {
    const content = await readDetail(index);
    // Another may have been chosen while this one was unpacked.
    if (selected === index) showDetail(content, category, detail);
  } catch (error) {
    detail.replaceChildren(h('p', {class: 'empty'}, `This scenario cannot be shown: ${error}`));
  }
}

function wantedName(): string {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

function follow(): void {
  const name = wantedName();
  const index = name === '' ? worst : items.findIndex(item => [name, `${name} (run 1)`].includes(item.name));
  if (index < 0) {
    selected = -1;
    const text = name === '' ? 'There are no results.' : `This report has no scenario "${name}".`;
    detail.replaceChildren(h('p', {class: 'empty'}, text));
  } else if (index !== selected) void open(index);
}

/** The next item that `fits`, round the end if need be. */
function next(step: 1 | -1, fits: (index: number) => boolean = () => true): number | undefined {
  const order = step > 0 ? matrix.order : matrix.order.reverse();
  const after = order.indexOf(selected) + 1;
  return [...order.slice(after), ...order.slice(0, after)].find(fits);
}

const moves: Record<string, () => number | undefined> = {
  j: () => next(1),
  k: () => next(-1),
  n: () => next(1, isProblem),
  p: () => next(-1, isProblem),
  ArrowRight: () => next(1),
  ArrowLeft: () => next(-1),
  ArrowDown: () => matrix.neighbour(1),
  ArrowUp: () => matrix.neighbour(-1),
};

function onKey(event: KeyboardEvent): void {
  const {key, target} = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof Element)) return;
  if (target.matches('input[type=search], select')) return;
  // Elsewhere the arrows scroll.
  if (key.startsWith('Arrow') && !matrix.element.contains(target)) return;
  const move = moves[key];
  if (key !== '/' && move === undefined) return;
  event.preventDefault();
  if (move === undefined) filters.search.select();
  else goTo(move());
}

function goTo(index = -1): void {
  const item = items[index];
  if (item === undefined) return;
  // Walking through the list must not fill the history.
  location.replace(fragmentOf(item));
  void open(index);
}

const keys = [
  ['/', 'filter'],
  ['j k', 'next, previous'],
  ['n p', 'next, previous problem'],
].map(([names = '', meaning]) => h('span', {}, ...names.split(' ').map(name => h('kbd', {}, name)), meaning));

document.title = `efirig: ${overview.headline}`;
document.getElementById('no-script')?.remove();
document.body.prepend(
  header(overview),
  h('nav', {'aria-label': 'Scenarios'}, filters.element, matrix.element, h('p', {class: 'keys'}, ...keys)),
  detail,
);
addEventListener('hashchange', follow);
addEventListener('keydown', onKey);
onSubmit(filters.search, () => {
  goTo(matrix.order[0]);
  matrix.focus();
});
follow();
