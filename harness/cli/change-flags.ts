// The flags by which a command is told of a change to the firmware's sources.
import {existsSync} from 'node:fs';
import {InputError} from '../base/errors.ts';
import type {ChangeChoice} from '../patches/coverage/given-change.ts';
import type {Selection} from '../runner/select.ts';
import {givenPath} from './given-path.ts';
import {textOption} from './run-flags.ts';

export type ChangeArguments = Record<'repo' | 'range' | 'patch', string | undefined>;
export type AffectedArguments = Record<'repo' | 'affected-by' | 'map', string | undefined>;

const repo = {
  ...textOption,
  describe: "The firmware's git clone; it is only read",
  defaultDescription: 'the current folder',
} as const;

export const changeOptions = {
  repo,
  range: {...textOption, describe: 'The change, as the commits OLD..NEW', conflicts: 'patch'},
  patch: {
    ...textOption,
    describe: 'The change, as a diff, an mbox, or a folder that "git format-patch" wrote',
  },
} as const;

export const affectedOptions = {
  'affected-by': {...textOption, describe: 'Only the cases that reach this change: OLD..NEW, or a patch'},
  map: {...textOption, describe: 'For --affected-by: the result folder of an earlier run with --coverage'},
  repo,
} as const;

export function readChangeFlags({repo = '.', range, patch}: ChangeArguments): ChangeChoice | undefined {
  givenPath('--repo', repo);
  if (range !== undefined) return {repo, flag: '--range', kind: 'range', value: range};
  return patch === undefined
    ? undefined
    : {repo, flag: '--patch', kind: 'patch', value: givenPath('--patch', patch)};
}

/** The ids that `--affected-by` leaves of the selection, if it is given. It says why on standard error. */
export async function readAffectedFlags(
  {repo, map, 'affected-by': value}: AffectedArguments,
  selection: Selection,
): Promise<Set<string> | undefined> {
  if (value === undefined && map === undefined && repo === undefined) return undefined;
  if (value === undefined) throw new InputError('--map and --repo serve --affected-by; give that too');
  if (map === undefined)
    throw new InputError('--affected-by needs --map, the result folder of an earlier run with --coverage');
  const {readChange} = await import('../patches/coverage/given-change.ts');
  const {affectedCases} = await import('../patches/coverage/affected-cases.ts');
  const {readSavedCoverage} = await import('../runner/saved-coverage.ts');
  const {readSavedResults} = await import('../runner/saved-results.ts');
  const {loadCases} = await import('../runner/load.ts');
  const {select} = await import('../runner/select.ts');
  const {inert} = await import('../../reports/text.ts');
  const flag = '--affected-by';
  const isRange = !existsSync(givenPath(flag, value));
  if (isRange && (!value.includes('..') || value.includes('../')))
    throw new InputError(`${flag} ${value} is no file or folder, and no range such as origin/master..HEAD`);
  const {folder, record} = readSavedResults(givenPath('--map', map));
  const coverage = readSavedCoverage(folder);
  const {readings} = await readChange({
    repo: givenPath('--repo', repo ?? '.'),
    flag,
    kind: isRange ? 'range' : 'patch',
    value,
  });
  const all = select(await loadCases(selection.paths, selection.policies), selection).map(({id}) => id);
  const {ids, explanation} = affectedCases(all, readings, coverage, record.results);
  const lines = [
    `${flag} selects ${ids.length} of ${all.length} cases:`,
    ...explanation.map(line => `  ${line}`),
  ];
  process.stderr.write(inert(`${lines.join('\n')}\n`));
  if (ids.length > 0) return new Set(ids);
  throw new InputError(
    `No case reaches the change, so it cannot be tested; add a scenario, or leave out ${flag}`,
  );
}
