import {describeQuirks, isQuirky, nameOf, type Result, type Results} from './results.ts';
import {attribute, text} from './xml.ts';

/** How every junit.xml of ours begins. */
export const junitOpening = '<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="efirig"';

type Outcome = 'failure' | 'error' | 'skipped' | undefined;

interface TestCase {
  suite: string;
  name: string;
  durationMs: number;
  outcome: Outcome;
  message: string;
  details: string;
  artifacts: string[];
}

/** JUnit XML with a suite for each scenario file. A known issue is a skip, or a failure when `strict`. */
export function junit(record: Results, {strict}: {strict: boolean}): string {
  const cases = record.results.map(result => testCase(result, strict));
  // Without this, a run that was cut short would look green.
  if (record.unfinished > 0) {
    const message = `The run ended with ${record.unfinished} not run.`;
    const name = 'the run finishes';
    cases.push({suite: 'efirig', name, durationMs: 0, outcome: 'error', message, details: '', artifacts: []});
  }
  const suites = [...new Set(cases.map(({suite}) => suite))].flatMap(name => {
    const members = cases.filter(({suite}) => suite === name);
    const durationMs = members.reduce((sum, member) => sum + member.durationMs, 0);
    return [
      `  <testsuite name="${attribute(name)}" ${totals(members, durationMs)} skipped="${total(members, 'skipped')}">`,
      ...members.flatMap(element),
      '  </testsuite>',
    ];
  });
  return [`${junitOpening} ${totals(cases, record.durationMs)}>`, ...suites, '</testsuites>', ''].join('\n');
}

function testCase(result: Result, strict: boolean): TestCase {
  const {status, file, durationMs, artifacts, location} = result;
  const known = strict ? 'failure' : 'skipped';
  const outcomes = {passed: undefined, failed: 'failure', error: 'error', skipped: 'skipped', known} as const;
  const quirks = describeQuirks(result).join('\n');
  const testCase: TestCase = {
    suite: file,
    name: nameOf(result).slice(`${file} > `.length),
    durationMs,
    outcome: outcomes[status],
    message: status === 'known' ? `Known issue ${result.knownIssue}: ${result.message}` : result.message,
    details: location === undefined ? '' : `${location}  ${result.message}\nAgain: ${result.again}`,
    artifacts,
  };
  if (!isQuirky(result)) return testCase;
  return strict
    ? {...testCase, outcome: 'failure', message: quirks, details: `${quirks}\nAgain: ${result.again}`}
    : {...testCase, message: `${result.message}\n${quirks}`.trimStart()};
}

function element({suite, name, durationMs, outcome, message, details, artifacts}: TestCase): string[] {
  const output = [...(outcome === undefined && message !== '' ? [message] : []), ...artifacts].join('\n');
  return [
    `    <testcase classname="${attribute(suite)}" name="${attribute(name)}" time="${seconds(durationMs)}">`,
    outcome && `      <${outcome} message="${attribute(message)}">${text(details)}</${outcome}>`,
    output && `      <system-out>${text(output)}</system-out>`,
    '    </testcase>',
  ].filter((line): line is string => Boolean(line));
}

function total(cases: TestCase[], outcome: Outcome): number {
  return cases.filter(each => each.outcome === outcome).length;
}

// The schema that Jenkins validates against allows "skipped" on a suite, but not on the root.
function totals(cases: TestCase[], durationMs: number): string {
  const counts = `failures="${total(cases, 'failure')}" errors="${total(cases, 'error')}"`;
  return `tests="${cases.length}" ${counts} time="${seconds(durationMs)}"`;
}

function seconds(ms: number): string {
  return (ms / 1000).toFixed(3);
}
