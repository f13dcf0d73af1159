import {h} from './dom.ts';
import {fileLink} from './file-link.ts';
import type {Overview} from './model.ts';

export function header({headline, tone, facts, links, notices, categories, items}: Overview): HTMLElement {
  const shares = categories.map((category, index) => {
    const share = h('span', {class: category.tone});
    const count = items.filter(item => item.category === index).length;
    share.style.flexGrow = String(count);
    return count > 0 && share;
  });
  const entries = facts.map(({label, value, hint}) =>
    h('div', {title: hint}, h('dt', {}, label), h('dd', {}, value)),
  );
  return h(
    'header',
    {},
    h(
      'div',
      {class: 'banner'},
      h('h1', {class: tone}, h('span', {}, 'efirig'), ' ', headline),
      ...links.map(fileLink),
      h('dl', {}, ...entries),
    ),
    h('div', {class: 'shares'}, ...shares),
    ...notices.map(text => h('p', {class: 'notice'}, text)),
  );
}
