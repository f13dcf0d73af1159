import {badge, button, type Child, h, section} from './dom.ts';
import {duration} from './format.ts';
import type {Category, Change, Detail, Difference, Run, Verdict} from './model.ts';
import {messageBox, showRun} from './run-view.ts';

/** `parent` must be in the document. */
export function showDetail(
  {title, labels, runs, change}: Detail,
  category: Category,
  parent: HTMLElement,
): void {
  const first = runs.find(run => run.label === change?.label) ?? runs[0];
  const time = change === undefined && first && first.durationMs > 0 && duration(first.durationMs);
  const explanation = change ? explain(change, category, runs) : [];
  const body = h('div', {}, ...explanation);
  const show = (run: Run): void => showRun(run, explanation, body);
  const parts: Child[] = [
    h('h2', {}, badge(category), title),
    h('p', {class: 'labels'}, ...[...labels, time].map(label => label && h('span', {}, label))),
    change && tabs(change.verdicts, runs, first, show),
    body,
  ];
  parent.replaceChildren(h('article', {}, ...parts));
  parent.scrollTop = 0;
  if (first) show(first);
}

/** What belongs to no one run, and so is shown with each. */
function explain({message, label, differences}: Change, category: Category, runs: Run[]): Child[] {
  return [
    !runs.some(run => run.message === message) && messageBox({category, message, label}),
    differences.length > 0 && section('Where they first differ', ...differences.map(difference)),
  ];
}

/** A tab for each verdict. It is disabled if the results of its run are gone. */
function tabs(
  verdicts: Verdict[],
  runs: Run[],
  first: Run | undefined,
  show: (run: Run) => void,
): HTMLElement {
  const tab = ({label, category}: Verdict): HTMLElement => {
    const run = runs.find(each => each.label === label);
    const choose = (): void => {
      bar.querySelector('[aria-pressed=true]')?.setAttribute('aria-pressed', 'false');
      element.setAttribute('aria-pressed', 'true');
      if (run) show(run);
    };
    const attributes = run
      ? {'aria-pressed': String(run === first), title: `Took ${duration(run.durationMs)}`}
      : {disabled: '', title: 'The results of this run were not kept'};
    const element = button(attributes, choose, label, badge(category));
    return element;
  };
  const side = (name: Verdict['side']): HTMLElement => {
    const own = verdicts.filter(verdict => verdict.side === name);
    return h('div', {}, ...own.map(tab), own.length === 0 && h('small', {}, `${name}: not there`));
  };
  const bar = h('div', {class: 'tabs'}, side('Base'), side('Head'));
  return bar;
}

function difference({title, shared, base, head}: Difference): HTMLElement {
  const side = (name: string, lines: string[]): HTMLElement =>
    h(
      'div',
      {class: name.toLowerCase()},
      h('b', {}, name),
      ...lines.map(line => h('pre', {}, line)),
      lines.length === 0 && h('i', {}, 'nothing'),
    );
  return h(
    'div',
    {class: 'difference'},
    h('h4', {}, title),
    shared.length > 0 && h('pre', {class: 'shared'}, shared.join('\n')),
    side('Base', base),
    side('Head', head),
  );
}
