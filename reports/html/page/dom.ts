// The only ways in which the page makes elements. A string always becomes a text node.
import type {Category} from './model.ts';

type Attributes = Record<string, string | number | false | undefined>;
export type Child = Node | string | false | undefined;

function filled<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = h('button', {type: 'button', ...attributes}, ...children);
  element.addEventListener('click', onClick);
  return element;
}

/** Calls `action` at Enter or Down in a search box. */
export function onSubmit(search: HTMLInputElement, action: () => void): void {
  search.addEventListener('keydown', event => {
    if (event.isComposing || !['Enter', 'ArrowDown'].includes(event.key)) return;
    event.preventDefault();
    action();
  });
}

export function badge({label, glyph, tone}: Category): HTMLElement {
  return h('span', {class: `badge ${tone}`}, h('span', {'aria-hidden': 'true'}, glyph), label);
}

export function section(title: string, ...children: Child[]): HTMLElement {
  return h('section', {}, h('h3', {}, title), ...children);
}
