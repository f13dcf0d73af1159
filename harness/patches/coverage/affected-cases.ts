// Chooses the cases that a change can affect, by the coverage record of an earlier run. In doubt it chooses more.

import {counted} from '../../../reports/counted.ts';
import {type Coverage, casesIn} from '../../../reports/coverage/record.ts';
import type {Result} from '../../../reports/results.ts';
import {codeLinesIn, functionAt, functionsIn} from '../../coverage/c-source.ts';
import {stampOf} from '../../input/host-files.ts';
import type {ChangedFile} from './changed-files.ts';
import {hasText, recordedFile} from './recorded-file.ts';

/** Cases to run, and a phrase that says why. */
interface Reason {
  why: string;
  cases: readonly string[] | 'all';
}

export interface Affected {
  ids: string[];
  /** A line for each reason. */
  explanation: string[];
}

/** Those of `ids` that are affected. `results` are those of the run that made `map`. */
export function affectedCases(
  ids: readonly string[],
  readings: readonly ChangedFile[][],
  map: Coverage,
  results: readonly Result[],
): Affected {
  const fitsMap = ({before, after}: ChangedFile): boolean => {
    const file = recordedFile(map, before, after);
    return file === undefined || hasText(file, before) || hasText(file, after);
  };
  const files = readings.find(each => each.every(fitsMap)) ?? readings[0] ?? [];
  const changes = files.map(file => ({file, parts: file.kind === 'c' ? changedParts(file) : []}));
  const everyPart = changes.flatMap(({parts}) => parts);
  const ofChange = changes.flatMap(({file, parts}) => reasonsOfFile(file, parts, everyPart, map));
  const changesNothing = ofChange.length === 0;
  const reasons = [...ofChange, ...(changesNothing ? [] : gapsOfMap(ids, map, results))].map(
    ({why, cases}) => ({
      why,
      isAll: cases === 'all',
      chosen: new Set(cases === 'all' ? ids : ids.filter(id => cases.includes(id))),
    }),
  );
  return {
    ids: ids.filter(id => reasons.some(({chosen}) => chosen.has(id))),
    explanation: changesNothing
      ? ['Only comments and documents are changed']
      : reasons.map(
          ({why, isAll, chosen}) => `${isAll ? 'all cases' : counted(chosen.size, 'case')}: ${why}`,
        ),
  };
}

/** A function whose code differs. Without a `name` it is all that is outside functions. */
interface Part {
  name: string | undefined;
  /** Of both sides. */
  code: string;
}

// Not by hunks: two new lines that open and close a comment switch off all that is between them.
function changedParts({before, after}: ChangedFile): Part[] {
  const [older, newer] = [codeByFunction(before?.text ?? ''), codeByFunction(after?.text ?? '')];
  return [...new Set([...older.keys(), ...newer.keys()])]
    .filter(name => older.get(name) !== newer.get(name))
    .map(name => ({name, code: `${older.get(name) ?? ''}\n${newer.get(name) ?? ''}`}));
}

function codeByFunction(text: string): Map<string | undefined, string> {
  const [lines, functions] = [text.split('\n'), functionsIn(text)];
  const code = new Map<string | undefined, string>();
  for (const line of codeLinesIn(text)) {
    const around = functionAt(functions, line);
    // A macro lasts beyond the function in which it is defined.
    const name = /^\s*#\s*(define|undef)\b/.test(lines[line - 1] ?? '') ? undefined : around?.name;
    code.set(name, `${code.get(name) ?? ''}${lines[line - 1]}\n`);
  }
  return code;
}

function reasonsOfFile(changed: ChangedFile, parts: Part[], everyPart: Part[], map: Coverage): Reason[] {
  const {path, kind, before, after} = changed;
  const all = (why: string): Reason[] => [{why: `${path} ${why}`, cases: 'all'}];
  if (kind === 'document') return [];
  if (before === undefined) return all('is new');
  if (after === undefined) return all('is deleted');
  if (before.path !== path) return all(`is renamed from ${before.path}`);
  if (kind === 'header') return all('is a header, which any code may include');
  if (/\.(inf|dsc|dec|fdf)(\.inc)?$/i.test(path)) return all('steers the build, or sets PCDs');
  if (kind !== 'c') return all('is not C, so the map cannot tell what it affects');
  if (parts.length === 0) return [];
  const file = recordedFile(map, before, after);
  if (file === undefined) return all('is not in the map: it has no code in that build, or no symbols');
  if (!hasText(file, before) && !hasText(file, after))
    return all('is in the map neither as it is before the change nor as it is after');
  if (file.doubt !== undefined) return all(`may not fit the map: ${file.doubt}`);

  const reaching = (caseSets: number[]): string[] => [...new Set(caseSets)].flatMap(set => casesIn(map, set));
  const owners = map.modules.filter(({files}) => files.includes(file.path));
  // A library's file is in no module's list, and its data may be read by code that is anywhere.
  const toModule = (why: string): Reason[] =>
    owners.length === 0
      ? all(`is a library's, and ${why}`)
      : [
          {
            why: `${[...new Set(owners.map(({name}) => name))].join(' or ')} starts, and in ${path} ${why}`,
            cases: reaching([...owners.map(({startedIn}) => startedIn), ...file.reachedBy]),
          },
        ];
  return parts.flatMap(({name}) => {
    if (name === undefined) return toModule('data, macros or declarations are changed');
    // The map's own functions have the line numbers of whichever side it was made from.
    const definitions = file.functions.filter(each => each.name === name);
    const caseSets = file.reachedBy.filter((_, at) => functionAt(definitions, file.lines[at] ?? 0));
    if (caseSets.length > 0) return {why: `${name}() runs, in ${path}`, cases: reaching(caseSets)};
    // What only one side has is reached through its callers, which have changed with it.
    const mention = new RegExp(`\\b${name}\\b`);
    const hasCaller = everyPart.some(other => other.name !== name && mention.test(other.code));
    // One that the compiler has folded into its callers has no lines, though it takes effect.
    return definitions.length === 0 && hasCaller ? [] : toModule(`the map has no code of ${name}()`);
  });
}

/** The cases of which the map does not tell what they would reach now. */
function gapsOfMap(ids: readonly string[], map: Coverage, results: readonly Result[]): Reason[] {
  const measured = new Set(map.cases);
  const having = (test: (result: Result) => boolean): string[] =>
    results
      .filter(result => measured.has(result.id) && ids.includes(result.id) && test(result))
      .map(({id}) => id);
  // A map from another checkout names files that are not here, which says nothing.
  const isEdited = ({inputs = []}: Result): boolean =>
    inputs.some(({path, stamp}) => (stampOf(path) ?? stamp) !== stamp);
  return [
    {why: 'not in the map', cases: ids.filter(id => !measured.has(id))},
    {
      why: "failed in the map's run, and may get further now",
      cases: having(({status}) => status === 'failed'),
    },
    {why: "edited since the map's run", cases: having(isEdited)},
  ].filter(({cases}) => cases.length > 0);
}
