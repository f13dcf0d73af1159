import {InputError} from '../base/errors.ts';
import {didYouMean} from '../input/validate.ts';
import type {Case} from './cases.ts';
import type {Policy} from './scenario-options.ts';

export interface Selection {
  paths: string[];
  policies: Policy[];
  grep: RegExp | undefined;
  tags: string[];
}

export function matchesGrep({id, declaration}: Case, grep: RegExp): boolean {
  return grep.test(id) || grep.test(declaration.title);
}

/** The cases that `--grep` and `--tag` leave. Leaving none is refused: it would pass unnoticed in CI. */
export function select(cases: Case[], {policies, grep, tags}: Selection): Case[] {
  const tagsOf = ({declaration}: Case): readonly string[] => declaration.options.tags ?? [];
  const known = [...new Set(cases.flatMap(tagsOf))];
  const unknown = tags.find(tag => !known.includes(tag));
  if (unknown !== undefined && cases.length > 0) {
    const cure =
      known.length > 0 ? `${didYouMean(unknown, known)} Tags: ${known.join(', ')}` : '; none has any tag';
    throw new InputError(`No scenario has the tag "${unknown}"${cure}`);
  }
  const selected = cases
    .filter(each => grep === undefined || matchesGrep(each, grep))
    .filter(each => tags.length === 0 || tags.some(tag => tagsOf(each).includes(tag)));
  if (selected.length > 0) return selected;
  const filters = [
    ...(grep ? [`--grep '${grep.source}'`] : []),
    ...tags.map(tag => `--tag ${tag}`),
    ...policies.map(policy => `--policy ${policy}`),
  ];
  throw new InputError(`No scenario is selected by ${filters.join(' ')}; "efirig list" shows them all`);
}
