// The figure that "compare" and "series" give for a patch under --coverage.
import type {Coverage} from '../../../reports/coverage/record.ts';
import type {Measured} from '../../../reports/tested.ts';
import {symbolsAdvice} from '../../runner/measuring.ts';
import {changeBetween} from './between-builds.ts';
import type {ChangedFile} from './changed-files.ts';
import {patchCoverage} from './changed-lines.ts';

/** `record` is undefined after a run that found no symbols. */
export function measure(
  readings: readonly ChangedFile[][],
  record: Pick<Coverage, 'files' | 'modules'> | undefined,
): Measured {
  if (record === undefined) return {coverageProblem: symbolsAdvice};
  const coverage = patchCoverage(readings, record);
  return typeof coverage === 'string' ? {coverageProblem: coverage} : {coverage};
}

/** For whatever differs between the sources of two builds. */
export async function measureBetween(
  base: Coverage | undefined,
  head: Coverage | undefined,
): Promise<Measured> {
  const files = head ? await changeBetween(base, head) : [];
  if (typeof files !== 'string') return measure([files], head);
  return {coverageProblem: `The changed lines are not known (${files}); give --repo, and --range or --patch`};
}
