import test from 'ava';
import {checkMutations} from '../../images/testing/mutations.ts';
import {reportHeading, unitTestReportsIn} from './unit-test-report.ts';

const rule = (character: string, length = 57) => `${character.repeat(length)}\n`;
const suite = (title: string) => `${rule('/')}  SUITE: ${title}\n   PACKAGE: P\n${rule('/')}`;
const entry = (title: string, status: string, failure = 'NO FAILURE', text = '\n') =>
  `${rule('*')}  CLASS NAME: C\n  TEST:    ${title}  STATUS:  ${status}\n  FAILURE: ${failure}\n  FAILURE MESSAGE:\n${text}${rule('*', 58)}`;
// Through DEBUG() the per cent signs are lost.
const totals = (passed: number, failed: number, notRun: number) =>
  `${rule('=')}Total Stats\n Passed:  ${passed}  (9)\n Failed:  ${failed}  (9)\n Not Run: ${notRun}  (9)\n`;

const report = [
  `${reportHeading}\n`,
  suite('First'),
  entry('sound\n', 'PASSED', 'NO FAILURE', '\n  LOG:\n  STATUS:  FAILED\n'),
  entry('a title that was cut', 'FAILED', 'ASSERT_TRUE FAILURE', 'a message that was cut  LOG:\nno line end'),
  suite('Second'),
  entry('unmet\n', 'NOT RUN - PREREQUISITE FAILED'),
  entry('skips\n', '**UNKNOWN**'),
  entry('odd\n', '**UNKNOWN**', 'OTHER FAILURE'),
  entry('unfinished\n', 'RUNNING'),
  totals(1, 1, 2),
].join('');

test('each status has its verdict', t => {
  const [{tests, fault}] = unitTestReportsIn(`before\n${report}after`);
  t.is(fault, undefined);
  t.deepEqual(
    tests.map(({name, status}) => `${status} ${name}`),
    [
      'passed First > sound',
      'failed First > a title that was cut',
      'skipped Second > unmet',
      'skipped Second > skips',
      'failed Second > odd',
      'failed Second > unfinished',
    ],
  );
  t.is(tests[1].message, 'ASSERT_TRUE FAILURE\na message that was cut\nno line end');
});

test('a report that ends anywhere before its last count is cut short, also if another follows', t => {
  for (let end = reportHeading.length; end <= report.lastIndexOf('2'); end++) {
    const [first, second] = unitTestReportsIn(report.slice(0, end) + report);
    if (!first.isCutShort || first.fault === undefined || second.fault !== undefined) t.fail(`at ${end}`);
  }
  t.pass();
});

test('a failed test that cannot be read is missed by the totals', t => {
  const [{fault}] = unitTestReportsIn(report.replace('cut  STATUS', 'cut  STAnoiseTUS'));
  t.regex(fault, /garbled: its totals are 1 passed, 1 failed and 2 not run, but it lists 1 passed, 0 failed/);
});

test('no damage makes the reader throw', async t => {
  const parse = (bytes: Buffer) => unitTestReportsIn(bytes.toString());
  await checkMutations(t, {good: Buffer.from(report), parse, refusals: [], rounds: 200});
});
