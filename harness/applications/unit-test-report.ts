// Reads what UnitTestResultReportLib, of edk2's UnitTestFrameworkPkg, prints after the last test.

export const reportHeading = '------------- UNIT TEST FRAMEWORK RESULTS ---------------';

export interface UnitTest {
  /** `SUITE > TEST`, by their descriptions. */
  name: string;
  status: 'passed' | 'failed' | 'skipped';
  /** Why it did not pass, and its log. */
  message: string;
}

export interface UnitTestReport {
  /** Those that were printed whole. */
  tests: UnitTest[];
  isCutShort: boolean;
  /** Why these may not be all the tests. */
  fault: string | undefined;
}

// The library cuts each piece at 255 characters, line end and all, so a label does not always begin a line.
const suiteStart = /\/{57}\n {2}SUITE: /;
const testStart = /\*{57}\n {2}CLASS NAME: /;
const testFields =
  / {2}TEST: {4}(?<title>.*?)\n? {2}STATUS: {2}(?<status>.*)\n {2}FAILURE: (?<failure>.*)\n {2}FAILURE MESSAGE:\n/;
const testEnd = '*'.repeat(58);
const totals = /Total Stats\n Passed: +(\d+) .*\n Failed: +(\d+) .*\n Not Run: +(\d+) /;
const notRun = ['NOT RUN - PREREQUISITE FAILED', 'RUNNING', 'PENDING'];

interface Entry {
  suite: string;
  title: string;
  status: string;
  failure: string;
  text: string;
}

/** Every report in the text of one port. */
export function unitTestReportsIn(text: string): UnitTestReport[] {
  return text.split(reportHeading).slice(1).map(readReport);
}

function readReport(text: string): UnitTestReport {
  const end = totals.exec(text);
  const entries = text.slice(0, end?.index).split(suiteStart).slice(1).flatMap(entriesOfSuite);
  const tests = entries.map(testOf);
  if (end === null)
    return {
      tests,
      isCutShort: true,
      fault: `The report of the unit tests is cut short, after ${tests.length} of them.`,
    };
  const count = (statuses: string[]): number =>
    entries.filter(({status}) => statuses.includes(status)).length;
  const [stated, found] = [end.slice(1), [['PASSED'], ['FAILED'], notRun].map(count)].map(
    ([passed, failed, other]) => `${passed} passed, ${failed} failed and ${other} not run`,
  );
  const fault = `The report of the unit tests is garbled: its totals are ${stated}, but it lists ${found}.`;
  return {tests, isCutShort: false, fault: stated === found ? undefined : fault};
}

function entriesOfSuite(text: string): Entry[] {
  const [suite = ''] = text.split('\n', 1);
  return text
    .split(testStart)
    .slice(1)
    .flatMap(piece => {
      const fields = testFields.exec(piece);
      const end = piece.lastIndexOf(testEnd);
      if (fields === null || end < fields.index) return [];
      const {title = '', status = '', failure = ''} = fields.groups ?? {};
      return {suite, title, status, failure, text: piece.slice(fields.index + fields[0].length, end)};
    });
}

function testOf({suite, title, status, failure, text}: Entry): UnitTest {
  const name = `${suite.trim()} > ${title.trim()}`;
  const details = text
    .replace(/ {2}LOG:\n/, '\n')
    .split('\n')
    .filter(line => line.trim() !== '');
  const test = (status: UnitTest['status'], ...causes: string[]): UnitTest => ({
    name,
    status,
    message: [...causes, ...details].join('\n'),
  });
  const hasFailure = failure !== 'NO FAILURE';
  if (status === 'PASSED') return {name, status: 'passed', message: ''};
  if (status === notRun[0]) return test('skipped', 'Its prerequisite was not met.');
  // The library has no word for UNIT_TEST_SKIPPED.
  if (status === '**UNKNOWN**' && !hasFailure)
    return test('skipped', 'It returned UNIT_TEST_SKIPPED, or another status that the report calls unknown.');
  return test('failed', hasFailure ? failure : `Its status is ${status}.`);
}
