// report.html of one run.
import {driverNotices} from '../driver-starts.ts';
import {nameOf, type Results} from '../results.ts';
import {countsText, isBad, unprotectedFlashWarnings} from '../text.ts';
import {categoryKey, statusCategories} from './categories.ts';
import {Contents, type Subject} from './contents.ts';
import {htmlDocument} from './document.ts';
import {binaryFacts, excerptOf, facetsOf} from './facts.ts';
import {layOut, variantLabel} from './matrix.ts';
import type {Overview} from './page/model.ts';

/** `folder` holds the artifacts, and is where the page is to go. */
export function runPage(record: Results, folder: string, {strict}: {strict: boolean}): string {
  const {results, unfinished, shard} = record;
  const categories = statusCategories(strict);
  const keys = Object.keys(categories);
  const subjects = results.map(
    (result): Subject => ({
      title: result.title,
      labels: [result.file, ...facetsOf(result), ...(result.repetition ? [`run ${result.repetition}`] : [])],
      sources: [{result, folder, category: categories[categoryKey(result)]}],
      isNotable: isBad(result, true),
    }),
  );
  const overview: Overview = {
    headline: countsText(record),
    tone: unfinished > 0 || results.some(result => isBad(result, strict)) ? 'bad' : 'good',
    facts: [
      ...binaryFacts(record),
      {label: 'QEMU', value: `${record.qemu} (${record.accelerator})`},
      ...(shard ? [{label: 'Shard', value: `${shard.index} of ${shard.total}`}] : []),
      {label: 'Started', value: `${record.startedAt.slice(0, 16).replace('T', ' ')} UTC`},
      {label: 'Took', value: `${(record.durationMs / 1000).toFixed(1)} s`},
    ],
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
      excerpt: excerptOf(result.message),
    })),
    groups: layOut(
      results.map(result => ({group: result.file, row: result.title, column: variantLabel(result)})),
    ),
  };
  const {details, pictures} = new Contents(folder, subjects);
  return htmlDocument(overview, details, pictures);
}
