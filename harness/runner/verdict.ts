import {ImageError} from '../../images/image-error.ts';
import type {Result} from '../../reports/results.ts';
import {HostError, InputError, Skip} from '../base/errors.ts';
import {isKnown} from './known-issue.ts';
import type {KnownIssue} from './scenario-options.ts';

/** Something that a scenario threw, in the words of the report. */
export interface Problem {
  error: unknown;
  /** Of the step that failed, if one did. */
  title: string | undefined;
  cause: string;
  location: string;
  /** The scenario's own code went wrong. */
  isScenariosFault: boolean;
}

export type Verdict = Pick<Result, 'status' | 'message' | 'location'>;

const notTheFirmware = [InputError, ImageError, HostError];

/** The worst problem decides: an error, then a failure, then a known issue, then a skip. */
export function judge(problems: readonly Problem[], knownIssue: KnownIssue | undefined): Verdict {
  const faults = problems.filter(({error}) => !(error instanceof Skip));
  const error = faults.find(
    ({error, isScenariosFault}) => isScenariosFault || notTheFirmware.some(kind => error instanceof kind),
  );
  const failure = faults.find(problem => !knownIssue || !isKnown(problem, knownIssue));
  const worst = error ?? failure ?? faults[0];
  if (worst !== undefined) {
    // In the order they happened, since the first is usually the cause of the others.
    const [first = worst, ...later] = faults;
    const message = [textOf(first), ...later.map(each => `Then, at ${each.location}: ${textOf(each)}`)];
    const status = error ? 'error' : failure ? 'failed' : 'known';
    return {status, message: message.join('\n'), location: first.location};
  }
  const [skip] = problems;
  if (skip !== undefined) return {status: 'skipped', message: textOf(skip)};
  const message = knownIssue ? `The known issue ${knownIssue.ref} did not occur on this firmware.` : '';
  return {status: 'passed', message};
}

export const textOf = ({title, cause}: Problem): string =>
  title === undefined ? cause : `${title}\n${cause}`;
