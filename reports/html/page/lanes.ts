// The whole of a timeline at a glance: a lane for each kind, with a tick wherever something happened.
import {h, svg} from './dom.ts';
import {number} from './format.ts';
import type {Row, RowKind} from './model.ts';
import {timeAxis} from './time-axis.ts';

export const kindNames: Record<RowKind, string> = {
  step: 'step',
  serial: 'serial',
  debug: 'debug',
  uefi: 'UEFI',
  usb: 'USB',
  frame: 'frame',
  failure: 'failure',
};

const width = 1000;

interface Listener {
  toggle(kind: RowKind, isShown: boolean): void;
  jump(ms: number): void;
}

export interface Lanes {
  element: HTMLElement;
  /** Shades the stretch of time that the list shows. */
  showSpan(fromMs: number, toMs: number): void;
}

export function lanes(rows: readonly Row[], durationMs: number, listener: Listener): Lanes {
  const totalMs = Math.max(durationMs, rows.at(-1)?.ms ?? 0, 1);
  const percent = (ms: number): string => `${(100 * ms) / totalMs}%`;
  const kinds = (Object.keys(kindNames) as RowKind[])
    .map(kind => ({kind, own: rows.filter(row => row.kind === kind)}))
    .filter(({kind, own}) => kind !== 'failure' && own.length > 0);

  const labels = kinds.map(({kind, own}) => {
    const box = h('input', {type: 'checkbox', checked: ''});
    box.addEventListener('change', () => listener.toggle(kind, box.checked));
    const count = own.reduce((sum, row) => sum + (row.omitted ?? 1), 0);
    return h('label', {class: kind}, box, kindNames[kind], h('small', {}, number(count)));
  });
  const span = h('div', {class: 'span'});
  const tracks = h(
    'div',
    {class: 'tracks', 'aria-hidden': 'true'},
    span,
    ...kinds.map(({kind, own}) => track(kind, own, totalMs)),
  );
  const failure = rows.find(({kind}) => kind === 'failure');
  if (failure) tracks.appendChild(h('div', {class: 'moment'})).style.left = percent(failure.ms);
  tracks.addEventListener('click', ({clientX}) => {
    const box = tracks.getBoundingClientRect();
    listener.jump(((clientX - box.left) / box.width) * totalMs);
  });
  return {
    element: h('div', {class: 'lanes'}, h('div', {}, ...labels), tracks, timeAxis(totalMs)),
    showSpan(fromMs, toMs) {
      span.style.left = percent(fromMs);
      span.style.width = percent(toMs - fromMs);
    },
  };
}

function track(kind: RowKind, rows: readonly Row[], totalMs: number): SVGElement {
  const x = (ms: number): number => Math.round((ms / totalMs) * (width - 2));
  const bar = (from: number, length: number): string => `M${from} 0h${length}v1h${-length}z`;
  const bars = new Set(rows.map(({ms, durationMs = 0}) => bar(x(ms), Math.max(2, x(durationMs) - 2))));
  // What the limits left out lies between its row and the next, and must not look like silence.
  const gaps = rows.flatMap(({ms, omitted}, index) =>
    omitted ? bar(x(ms), x((rows[index + 1]?.ms ?? ms) - ms)) : [],
  );
  return svg(
    'svg',
    {class: kind, viewBox: `0 0 ${width} 1`, preserveAspectRatio: 'none'},
    svg('path', {d: gaps.join(''), opacity: 0.35}),
    svg('path', {d: [...bars].join('')}),
  );
}
