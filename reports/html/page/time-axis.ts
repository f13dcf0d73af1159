import {h} from './dom.ts';
import {duration} from './format.ts';

/** Labels the quarters of whatever is drawn above it. */
export function timeAxis(totalMs: number): HTMLElement {
  const ticks = [0, 1, 2, 3, 4].map(quarter =>
    h('span', {}, quarter === 0 ? '0' : duration((totalMs * quarter) / 4)),
  );
  return h('div', {class: 'axis'}, ...ticks);
}
