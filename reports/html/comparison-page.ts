// report.html of a comparison.
import {resolve} from 'node:path';
import {readArtifact} from '../artifact.ts';
import {
  type Comparison,
  type ComparisonEntry,
  changes,
  changeTitles,
  type Divergence,
} from '../comparison.ts';
import {startedOnNoDevice} from '../driver-starts.ts';
import {type Result, resultsSchema} from '../results.ts';
import {categoryKey, changeCategory, statusCategories} from './categories.ts';
import {Contents, type Source, type Subject} from './contents.ts';
import {htmlDocument} from './document.ts';
import {binaryFacts, excerptOf, facetsOf} from './facts.ts';
import {layOut, type Place, variantLabel} from './matrix.ts';
import type {Fact, Overview} from './page/model.ts';

const sideNames = {base: 'Base', head: 'Head'};
const sourceTitles: Record<Divergence['source'], string> = {
  serial: 'Serial console',
  debug: 'Debug log',
  uefi: 'UEFI calls',
  usb: 'USB transfers',
  frame: 'Frames',
  handles: 'Handle database',
};
const statuses = statusCategories(false);

/** `folder` is that of comparison.json, where the page is to go. A side whose results are gone lacks only its logs. */
export function comparisonPage(comparison: Comparison, folder: string): string {
  const entries = changes.flatMap(change => comparison.entries.filter(entry => entry.change === change));
  const [base, head] = [sourcesOf(comparison, 'base', folder), sourcesOf(comparison, 'head', folder)];
  const subjects = entries.map(entry => {
    const sides = entry.change === 'fixed' ? [base, head] : [head, base];
    const sources = sides.flatMap(side => side.get(entry.id) ?? []);
    return subjectOf(entry, sources);
  });
  const resultAt = (index: number): Result | undefined => subjects[index]?.sources[0]?.result;
  const has = (change: string): boolean => entries.some(entry => entry.change === change);
  const overview: Overview = {
    headline: headlineOf(comparison),
    tone:
      has('regressed') || has('error') || comparison.untestedDrivers ? 'bad' : has('flaky') ? 'warn' : 'good',
    facts: factsOf(comparison),
    notices:
      comparison.confirmed || !(has('regressed') || has('fixed'))
        ? []
        : ['Changed verdicts were not run again, so a flaky scenario can look like a change.'],
    categories: changes.map(changeCategory),
    items: entries.map(({id, change, message}, index) => ({
      name: id,
      category: changes.indexOf(change),
      facets: facetsOf(resultAt(index) ?? {variant: {}, tags: []}),
      excerpt: excerptOf(message),
    })),
    groups: layOut(entries.map((entry, index) => placeOf(entry, resultAt(index)))),
  };
  const {details, pictures} = new Contents(folder, subjects);
  return htmlDocument(overview, details, pictures);
}

/** By id. Of repeated runs, the first that did not pass. */
function sourcesOf(comparison: Comparison, side: 'base' | 'head', root: string): Map<string, Source> {
  const folder = resolve(root, comparison[side].folder);
  const sources = new Map<string, Source>();
  for (const result of resultsIn(folder)) {
    const earlier = sources.get(result.id)?.result.status;
    if (earlier === undefined || (earlier === 'passed' && result.status !== 'passed'))
      sources.set(result.id, {
        result,
        folder,
        category: statuses[categoryKey(result)],
        side: sideNames[side],
      });
  }
  return sources;
}

function resultsIn(folder: string): Result[] {
  try {
    return resultsSchema.parse(JSON.parse(String(readArtifact(folder, 'results.json', Infinity)))).results;
  } catch {
    return [];
  }
}

function subjectOf(entry: ComparisonEntry, sources: Source[]): Subject {
  const result = sources[0]?.result;
  return {
    title: result?.title ?? entry.id,
    labels: result ? [result.file, ...facetsOf(result)] : [],
    sources,
    isNotable: entry.change !== 'unchanged',
    change: {
      base: entry.base.map(status => statuses[status]),
      head: entry.head.map(status => statuses[status]),
      message: entry.message,
      differences: (entry.divergences ?? []).map(({source, ...lines}) => ({
        title: sourceTitles[source],
        ...lines,
      })),
    },
  };
}

function placeOf({id, change}: ComparisonEntry, result: Result | undefined): Place {
  const group = changeTitles[change];
  return result
    ? {group, row: `${result.file} > ${result.title}`, column: variantLabel(result)}
    : {group, row: id, column: ''};
}

function headlineOf({headBoots, entries, untestedDrivers}: Comparison): string {
  if (!headBoots) return 'The head does not boot';
  if (untestedDrivers && !entries.some(({change}) => change === 'regressed'))
    return `Not tested: ${startedOnNoDevice(untestedDrivers)}`;
  const counts = changes.flatMap(change => {
    const count = entries.filter(entry => entry.change === change).length;
    return count > 0 || change === 'regressed' ? `${count} ${changeCategory(change).label}` : [];
  });
  return counts.join(', ');
}

/** What both sides have is said once. */
function factsOf(comparison: Comparison): Fact[] {
  const of = (side: 'base' | 'head'): Fact[] => [
    ...binaryFacts(comparison[side]),
    {label: 'QEMU', value: comparison[side].qemu},
  ];
  const isShared = ({label, value}: Fact): boolean =>
    [of('base'), of('head')].every(facts => facts.some(fact => fact.label === label && fact.value === value));
  const own = (side: 'base' | 'head'): Fact[] =>
    of(side)
      .filter(fact => !isShared(fact))
      .map(fact => ({
        ...fact,
        label: `${sideNames[side]} ${fact.label.replace(/^[FD]/, first => first.toLowerCase())}`,
      }));
  return [...own('base'), ...own('head'), ...of('head').filter(isShared)];
}
