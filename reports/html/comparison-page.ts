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
import {changeCounts} from '../comparison-text.ts';
import {type Result, resultsSchema} from '../results.ts';
import {measuredSentence} from '../summary-parts.ts';
import {coverageWarning} from '../tested.ts';
import {categoryKey, changeCategory, statusCategories} from './categories.ts';
import {Contents, type Source, type Subject} from './contents.ts';
import {htmlDocument} from './document.ts';
import {binaryFacts, facetsOf, labelsOf, searchTextOf, withTotal} from './facts.ts';
import {coverageLinks} from './links.ts';
import {layOut, type Place, variantLabel} from './matrix.ts';
import type {Fact, Overview} from './page/model.ts';

type Side = 'base' | 'head';
/** By the id of the case. */
type Sources = Map<string, Source[]>;

const sides: Side[] = ['base', 'head'];
const sideNames = {base: 'Base', head: 'Head'} as const;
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
  const folderOf = (side: Side): string => resolve(folder, comparison[side].folder);
  const sources = {base: sourcesIn(folderOf('base')), head: sourcesIn(folderOf('head'))};
  const subjects = entries.map(entry => subjectOf(entry, sources));
  const resultAt = (index: number): Result | undefined => subjects[index]?.sources[0]?.result;
  const has = (change: string): boolean => entries.some(entry => entry.change === change);
  const isBad = has('regressed') || has('error') || comparison.untestedDrivers;
  const overview: Overview = {
    headline: comparison.headBoots
      ? withTotal(changeCounts(comparison), entries.length)
      : 'The head does not boot',
    tone: isBad ? 'bad' : has('flaky') || coverageWarning(comparison) ? 'warn' : 'good',
    facts: factsOf(comparison),
    links: sides.flatMap(side => coverageLinks(`${sideNames[side]} coverage`, folder, folderOf(side))),
    notices:
      comparison.confirmed || !(has('regressed') || has('fixed'))
        ? []
        : ['Changed verdicts were not run again, so a flaky scenario can look like a change.'],
    categories: changes.map(changeCategory),
    items: entries.map(({id, change, message}, index) => ({
      name: id,
      category: changes.indexOf(change),
      facets: facetsOf(resultAt(index) ?? {variant: {}, tags: []}),
      searchText: searchTextOf(message, subjects[index]?.sources.map(({result}) => result) ?? []),
    })),
    groups: layOut(entries.map((entry, index) => placeOf(entry, resultAt(index)))),
  };
  const {details, media} = new Contents(folder, subjects);
  return htmlDocument(overview, details, media);
}

/** A side's first run, and then those that confirmed its changes. */
function sourcesIn(first: string): Sources {
  const sources: Sources = new Map();
  for (const folder of [first, `${first}-again`]) {
    for (const result of resultsIn(folder)) {
      const source = {result, folder, category: statuses[categoryKey(result)]};
      sources.set(result.id, [...(sources.get(result.id) ?? []), source]);
    }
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

/** The runs that the entry counts, in the order in which they could explain its change. */
function runsOf(entry: ComparisonEntry, sources: Record<Side, Sources>) {
  return (entry.change === 'fixed' ? sides : sides.toReversed()).flatMap(side =>
    entry[side].map((status, index, all) => {
      const label = all.length > 1 ? `${sideNames[side]}, run ${index + 1}` : sideNames[side];
      const source = sources[side].get(entry.id)?.[index];
      const verdict = {side: sideNames[side], label, category: source?.category ?? statuses[status]};
      return {status, verdict, source: source && {...source, label}};
    }),
  );
}

function subjectOf(entry: ComparisonEntry, allSources: Record<Side, Sources>): Subject {
  const runs = runsOf(entry, allSources);
  const sources = runs.flatMap(({source}) => source ?? []);
  // The run that the entry has its message from.
  const telling =
    runs.find(({status}) => status === 'error') ??
    runs.find(({status}) => entry.change !== 'flaky' || status !== 'passed');
  const result = sources[0]?.result;
  return {
    title: result?.title ?? entry.id,
    labels: result ? labelsOf(result) : [],
    sources,
    isNotable: entry.change !== 'unchanged',
    change: {
      verdicts: runs.map(({verdict}) => verdict),
      message: entry.message,
      label: telling?.verdict.label,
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

/** What both sides have is said once. */
function factsOf(comparison: Comparison): Fact[] {
  const of = (side: Side): Fact[] => [
    ...binaryFacts(comparison[side]),
    {label: 'QEMU', value: [comparison[side].qemu, comparison[side].arch].filter(Boolean).join(' for ')},
  ];
  const isShared = ({label, value}: Fact): boolean =>
    [of('base'), of('head')].every(facts => facts.some(fact => fact.label === label && fact.value === value));
  const own = (side: Side): Fact[] =>
    of(side)
      .filter(fact => !isShared(fact))
      .map(fact => ({
        ...fact,
        label: `${sideNames[side]} ${fact.label.replace(/^[FD]/, first => first.toLowerCase())}`,
      }));
  const measured = measuredSentence(comparison);
  const coverage = measured === undefined ? [] : [{label: 'Coverage of the change', value: measured}];
  return [...own('base'), ...own('head'), ...of('head').filter(isShared), ...coverage];
}
