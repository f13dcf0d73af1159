// Says which events a search of the timeline has missed, since the page's limits left them out.
import {h} from './dom.ts';
import {fileLink} from './file-link.ts';
import {number} from './format.ts';
import {kindNames} from './lanes.ts';
import type {Link, Row, RowKind} from './model.ts';

/** The files that have all events of a kind. */
const records: Partial<Record<RowKind, RegExp>> = {
  serial: /^(vm\d+-)?serial\.log$/,
  debug: /^(vm\d+-)?debug\.log$/,
  uefi: /^(vm\d+-)?uefi\.log$/,
  usb: /\.pcap$/,
  frame: /\.pcapng$/,
};

/** A notice for each kind that has a gap among these rows. */
export function notSearched(rows: readonly Row[], files: readonly Link[]): HTMLElement[] {
  const counts = new Map<RowKind, number>();
  for (const {kind, omitted} of rows) if (omitted) counts.set(kind, (counts.get(kind) ?? 0) + omitted);
  return [...counts].map(([kind, count]) => {
    const links = files.filter(({name}) => records[kind]?.test(name)).map(fileLink);
    return h(
      'p',
      {class: 'notice'},
      `${number(count)} ${kindNames[kind]} events were not searched, since this page leaves them out.`,
      ...links.flatMap((link, index) => [index === 0 ? ' See ' : ', ', link]),
    );
  });
}
