// Judges the reports of edk2's UnitTestFrameworkPkg, whatever started the tests: exec(), the shell, BDS or the
// dispatcher. The framework itself returns EFI_SUCCESS when tests have failed.
import {once} from 'node:events';
import {isDeepStrictEqual} from 'node:util';
import {UnitTestsFailed} from '../base/errors.ts';
import {fairTimeout} from '../host/fair-time.ts';
import type {Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import {type UnitTest, type UnitTestReport, unitTestReportsIn} from './unit-test-report.ts';

/** How long a report that has begun may take to end, once the scenario has. */
const longestWaitMs = 10_000;

/** What a `knownIssue` is matched against. */
export function describeFailure({name, message}: UnitTest): string {
  return `${name}\n${message.replace(/^/gm, '  ')}`;
}

export class UnitTests implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  get tests(): UnitTest[] {
    return this.#reports.flatMap(({tests}) => tests);
  }

  /** The library prints on the console or through DEBUG(), and a DebugLib may write to both ports. */
  get #reports(): UnitTestReport[] {
    const {serial, debug} = this.#machine;
    const onConsole = unitTestReportsIn(serial.text);
    const isNew = (report: UnitTestReport): boolean =>
      !onConsole.some(each => isDeepStrictEqual(each, report));
    return [...onConsole, ...unitTestReportsIn(debug.text).filter(isNew)];
  }

  /** A scenario's last step may have waited for a line in the middle of a report. */
  async letReportEnd(): Promise<void> {
    const machine = this.#machine;
    const {serial, debug, health, prompt, control} = machine;
    const isPrinting = (): boolean =>
      !prompt.isIdle &&
      control?.station === undefined &&
      [serial, debug].some(({text}) => unitTestReportsIn(text).at(-1)?.isCutShort);
    if (!machine.isRunning || health.progress.aborted) return;
    machine.catchUp();
    if (!isPrinting()) return;
    const enough = new AbortController();
    const signal = AbortSignal.any([enough.signal, health.progress]);
    const cancelLimit = fairTimeout(longestWaitMs, () => enough.abort());
    const ends = [serial, debug].map(port => port.until(() => !isPrinting() || undefined, signal));
    await Promise.race([...ends, once(signal, 'abort')]);
    cancelLimit();
    enough.abort();
  }

  verdict(): Error | undefined {
    const reports = this.#reports;
    const tests = reports.flatMap(report => report.tests);
    const faults = reports.flatMap(({fault}) => fault ?? []);
    const failed = tests.filter(({status}) => status === 'failed');
    if (faults.length === 0 && failed.length === 0) return undefined;
    const texts = failed.map(describeFailure);
    const count = failed.length > 0 ? [`${failed.length} of ${tests.length} unit tests failed:`] : [];
    return new UnitTestsFailed([...faults, ...count, ...texts].join('\n'), [...faults, ...texts]);
  }
}
