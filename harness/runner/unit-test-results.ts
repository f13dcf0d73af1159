// Makes a result of each of edk2's unit tests that ran within a case.
import type {Result} from '../../reports/results.ts';
import type {UnitTest} from '../applications/unit-test-report.ts';
import {describeFailure} from '../applications/unit-tests.ts';
import {toRegExp} from '../console/pattern.ts';
import type {KnownIssue} from './scenario-options.ts';

export function unitTestResults(
  whole: Result,
  tests: readonly UnitTest[],
  knownIssue: KnownIssue | undefined,
): Result[] {
  const {file, variant, tags, repetition, location, again} = whole;
  const uses = new Map<string, number>();
  return tests.map(test => {
    // Nothing keeps a program from giving two tests one description, or a scenario from running it twice.
    const use = (uses.get(test.name) ?? 0) + 1;
    uses.set(test.name, use);
    const name = use > 1 ? `${test.name} (${use})` : test.name;
    const hasFailed = test.status === 'failed';
    const isKnown =
      hasFailed && knownIssue !== undefined && toRegExp(knownIssue.match).test(describeFailure(test));
    return {
      ...{id: `${whole.id} > ${name}`, title: name, partOf: whole.id, file, variant, tags, repetition, again},
      status: isKnown ? 'known' : test.status,
      message: test.message,
      ...(hasFailed && {location}),
      ...(isKnown && {knownIssue: knownIssue.ref}),
      // The report has no times, and the logs are those of the whole.
      ...{durationMs: 0, artifacts: [], steps: [], machines: []},
    };
  });
}
