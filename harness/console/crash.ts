// Recognises edk2's reports of an ASSERT and of a CPU exception.
import type {Platform} from '../platform/platform.ts';
import type {Transcript} from './transcript.ts';

export interface Crash {
  kind: 'assert' | 'exception' | 'triple-fault' | 'exception-loop' | 'watchdog';
  cause: string;
  /** The lines of the report that say what and where. */
  lines: string[];
  /** The whole report, which for an exception has the registers. */
  dump: string[];
  /** Whether a step has waited for a part of the report, and so expected it. */
  wasExpected(): boolean;
}

// DebugAssert() in every DebugLib: "ASSERT [Module] File.c(12): Expression", the module being optional.
const assertion = /\bASSERT (?:\[[^\]]*\] )?\S.*\(\d+\): /;
// Some exception handlers never print the report's last line.
const longestDumpMs = 2000;
const longestDump = 40;
/** Where a report may be a single line, it is taken to be one if no other follows within this time. */
const secondLineMs = 200;

/** Whether a match names the crash. A number or a short word fits a report by chance. */
const isTelling = (matched: string): boolean =>
  /#[A-Z]{2}|!!!!/.test(matched) || (matched.length >= 6 && /[g-z]/i.test(matched));

/** Gives a function that reports at once an exception whose dump has only begun. */
export function watchForCrash(
  transcript: Transcript,
  {exceptionReport}: Platform,
  onCrash: (crash: Crash) => void,
): () => void {
  let dump: {crash: Crash; timer: NodeJS.Timeout} | undefined;
  const finish = (): void => {
    if (dump === undefined) return;
    const {crash, timer} = dump;
    dump = undefined;
    clearTimeout(timer);
    onCrash(crash);
  };
  transcript.on('line', (line, offset) => {
    const crash = (kind: Crash['kind'], cause: string): Crash => {
      const report = [line];
      const wasExpected = (): boolean =>
        transcript.matchedIn(offset, offset + report.join('\n').length).some(isTelling);
      return {kind, cause, lines: [line], dump: report, wasExpected};
    };
    if (dump !== undefined) {
      if (exceptionReport.mayBeOneLine && dump.crash.dump.length === 1) {
        clearTimeout(dump.timer);
        dump.timer = setTimeout(finish, longestDumpMs).unref();
      }
      if (dump.crash.dump.length < longestDump) dump.crash.dump.push(line);
      if (exceptionReport.quoted.test(line)) dump.crash.lines.push(line);
      if (exceptionReport.last.test(line)) finish();
    } else if (exceptionReport.first.test(line)) {
      dump = {
        crash: crash('exception', 'The firmware took a CPU exception'),
        timer: setTimeout(finish, exceptionReport.mayBeOneLine ? secondLineMs : longestDumpMs).unref(),
      };
    } else if (assertion.test(line)) {
      onCrash(crash('assert', 'The firmware hit an ASSERT'));
    }
  });
  transcript.on('recheck', () => transcript.ended && finish());
  return finish;
}
