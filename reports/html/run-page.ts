// report.html of one run.
import {driverNotices} from '../driver-starts.ts';
import {describeQemu, nameOf, type Results} from '../results.ts';
import {isBad, unprotectedFlashWarnings} from '../text.ts';
import {categoryKey, statusCategories} from './categories.ts';
import {Contents, type Subject} from './contents.ts';
import {htmlDocument} from './document.ts';
import {binaryFacts, facetsOf, labelsOf, searchTextOf, withTotal} from './facts.ts';
import {coverageLinks} from './links.ts';
import {layOut, variantLabel} from './matrix.ts';
import type {Category, Overview} from './page/model.ts';

/** `folder` holds the artifacts, and is where the page is to go. */
export function runPage(record: Results, folder: string, {strict}: {strict: boolean}): string {
  const {results, unfinished, shard} = record;
  const categories = statusCategories(strict);
  const keys = Object.keys(categories);
  const subjects = results.map(
    (result): Subject => ({
      title: result.title,
      labels: [...labelsOf(result), ...(result.repetition ? [`run ${result.repetition}`] : [])],
      sources: [{result, folder, category: categories[categoryKey(result)]}],
      isNotable: isBad(result, true),
    }),
  );
  const overview: Overview = {
    headline: headlineOf(record, categories),
    tone: unfinished > 0 || results.some(result => isBad(result, strict)) ? 'bad' : 'good',
    facts: [
      ...binaryFacts(record),
      {label: 'QEMU', value: describeQemu(record)},
      ...(shard ? [{label: 'Shard', value: `${shard.index} of ${shard.total}`}] : []),
      {label: 'Started', value: `${record.startedAt.slice(0, 16).replace('T', ' ')} UTC`},
      {label: 'Took', value: `${(record.durationMs / 1000).toFixed(1)} s`},
    ],
    links: coverageLinks('Coverage', folder, folder),
    notices: [
      ...(unfinished > 0 ? [`The run was cut short, with ${unfinished} not run.`] : []),
      ...unprotectedFlashWarnings(record),
      ...driverNotices(record),
    ],
    categories: Object.values(categories),
    items: results.map(result => ({
      name: nameOf(result),
      category: keys.indexOf(categoryKey(result)),
      facets: facetsOf(result),
      searchText: searchTextOf(result.message, [result]),
    })),
    groups: layOut(
      results.map(result => ({group: result.file, row: result.title, column: variantLabel(result)})),
    ),
  };
  const {details, media} = new Contents(folder, subjects);
  return htmlDocument(overview, details, media);
}

/** Counts each result once, as the filter's chips do. */
function headlineOf({results, unfinished}: Results, categories: Record<string, Category>): string {
  const counts = Object.entries(categories).flatMap(([key, {label}]) => {
    const count = results.filter(result => categoryKey(result) === key).length;
    return count > 0 || key === 'failed' || key === 'passed' ? `${count} ${label}` : [];
  });
  if (unfinished > 0) counts.push(`${unfinished} not run`);
  return withTotal(counts.join(', '), results.length + unfinished);
}
