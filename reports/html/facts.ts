// The words that say what was tested.
import {basename} from 'node:path';
import type {Result, Results} from '../results.ts';
import type {Fact, Item} from './page/model.ts';

type Binaries = Pick<Results, 'firmware' | 'ipxe' | 'drivers'>;

function binaryFact(label: string, {path, sha256}: Results['firmware']): Fact {
  return {label, value: `${basename(path)} ${sha256.slice(0, 8)}`, hint: `${path}\nSHA-256 ${sha256}`};
}

export function binaryFacts({firmware, ipxe, drivers = []}: Binaries): Fact[] {
  return [
    binaryFact('Firmware', firmware),
    ...(ipxe ? [binaryFact('iPXE', ipxe)] : []),
    ...drivers.map(driver => binaryFact('Driver', driver)),
  ];
}

export function facetsOf({variant, tags}: Pick<Result, 'variant' | 'tags'>): string[] {
  return [
    ...Object.entries(variant).map(([key, value]) => `${key}: ${value}`),
    ...tags.map(tag => `tag: ${tag}`),
  ];
}

export function searchTextOf(message: string, results: Result[]): Item['searchText'] {
  const names = results.flatMap(({knownIssue = '', quirks = []}) => [
    knownIssue,
    ...quirks.map(({name}) => name),
  ]);
  return [message.slice(0, 300), ...new Set(names)].join(' ');
}

/** What stands under a case's title. One that is `known` has its issue above its message instead. */
export function labelsOf(result: Result): string[] {
  const {file, knownIssue, status} = result;
  return [
    file,
    ...facetsOf(result),
    ...(knownIssue && status !== 'known' ? [`known issue: ${knownIssue}`] : []),
  ];
}

/** Ends a headline with the total that its counts add up to. */
export const withTotal = (counts: string, total: number): string =>
  `${counts} (${total} ${total === 1 ? 'case' : 'cases'})`;
