// The handle database of a scenario's first machine, where its loader would start. That place is the same on both
// sides, however far each gets afterwards. It takes a run of its own, so that looking changes no verdict.
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import type {Divergence} from '../../../reports/comparison.ts';
import type {Result} from '../../../reports/results.ts';
import {surveyFileName} from '../../runner/built-in-cases.ts';
import type {HandleInfo} from '../../uefi/handles.ts';

/** What each device path has, then the images and the protocols on other handles. */
export type Facts = Map<string, Set<string>>;

const most = {subjects: 5, items: 8};

/** By case id, from the results of a survey in `folder`. A case whose machine did not get that far has none. */
export function readSurvey(folder: string, results: Result[]): Map<string, Facts> {
  const facts = new Map<string, Facts>();
  for (const {id, artifacts} of results) {
    const name = artifacts.find(each => each.endsWith(`/${surveyFileName}`));
    if (name !== undefined) facts.set(id, factsOf(JSON.parse(readFileSync(join(folder, name), 'utf8'))));
  }
  return facts;
}

/** What the handles hold. Their values are left out: those are addresses, which differ between any two builds. */
function factsOf(handles: HandleInfo[]): Facts {
  const facts: Facts = new Map();
  const add = (subject: string, items: string[]): void =>
    void facts.set(subject, new Set([...(facts.get(subject) ?? []), ...items]));
  const isDevice = ({devicePath, imageName}: HandleInfo): boolean =>
    devicePath !== '' && imageName === undefined;
  // The last to be found are the scenario's own devices, and the first are the board's.
  for (const {devicePath, protocols, drivers} of handles.filter(isDevice).reverse())
    add(devicePath, [...protocols, ...drivers.map(({name}) => `the driver "${name.trim()}"`)]);
  for (const {imageName, protocols} of handles.filter(handle => !isDevice(handle))) {
    add('Images', imageName === undefined ? [] : [imageName]);
    add('Other handles', protocols);
  }
  return facts;
}

function shortened(items: string[], limit: number): string[] {
  return items.length > limit + 1 ? [...items.slice(0, limit), `and ${items.length - limit} more`] : items;
}

/** Each side's lines are what only it has. */
export function handleDivergence(base: Facts | undefined, head: Facts | undefined): Divergence[] {
  if (base === undefined || head === undefined) return [];
  const only = (own: Facts, other: Facts): string[] => {
    const lines = [...own].flatMap(([subject, all]) => {
      const items = [...all].filter(item => !other.get(subject)?.has(item));
      return items.length > 0 ? `${subject}: ${shortened(items, most.items).join(', ')}` : [];
    });
    return shortened(lines, most.subjects);
  };
  const divergence: Divergence = {
    source: 'handles',
    shared: [],
    base: only(base, head),
    head: only(head, base),
  };
  return divergence.base.length + divergence.head.length > 0 ? [divergence] : [];
}
