// Links to the files beside the page. A report is often passed on without them.
import {button, h} from './dom.ts';
import type {Link} from './model.ts';

/** A page from the disk may not fetch other files, but is told whether preloading one worked. Nothing uses its bytes. */
function isOnDisk(href: string): Promise<boolean> {
  const probe = h('link', {rel: 'preload', as: 'fetch', href});
  return new Promise<boolean>(resolve => {
    probe.addEventListener('load', () => resolve(true));
    probe.addEventListener('error', () => resolve(false));
    document.head.append(probe);
  }).finally(() => probe.remove());
}

/** In doubt, the link is followed. */
async function isOnServer(href: string): Promise<boolean> {
  const response = await fetch(href, {method: 'HEAD'}).catch(() => undefined);
  return response?.status !== 404;
}

const exists = location.protocol === 'file:' ? isOnDisk : isOnServer;

function explainMissing({name, href}: Link): void {
  const notice = h(
    'p',
    {id: 'missing', class: 'notice', role: 'alert'},
    `${name} was not found. Files are not part of this page: it needs the result folder around it. `,
    // A browser may refuse the probe, or a server HEAD, and yet give the file.
    h('a', {href}, 'Try the link anyway'),
    button({}, () => notice.remove(), 'Close'),
  );
  document.getElementById('missing')?.remove();
  document.body.append(notice);
}

export function fileLink(link: Link): HTMLElement {
  const anchor = h('a', {href: link.href}, link.name);
  anchor.addEventListener('click', async event => {
    // With one of these keys the file goes to another tab or to the disk, and the report stays anyway.
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    if (await exists(link.href)) location.assign(link.href);
    else explainMissing(link);
  });
  return anchor;
}
