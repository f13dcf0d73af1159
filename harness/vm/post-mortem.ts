// A last look at a machine, between a scenario's failure and QEMU's end.
import {FirmwareFailure, messageOf} from '../base/errors.ts';
import {traceFailure} from '../debug/tracing.ts';
import {findWrongFiles} from '../debug/wrong-files.ts';
import type {Machine} from '../machine/machine.ts';
import {keepScreen} from '../screen/screen.ts';

/**
 * May keep artifacts, and gives what the failure's message should add. The machine's steps have been
 * aborted by now, so it uses `machine.qmp` itself.
 */
type Examiner = (machine: Machine, failure: unknown, signal: AbortSignal) => Promise<string | undefined>;

const lastRequests: Examiner = async ({hardware}, failure) =>
  // A wait for a request that timed out has shown them already.
  hardware.lastRequests.filter(text => !messageOf(failure).includes(text)).join('\n');

const examiners: Examiner[] = [keepScreen, traceFailure, lastRequests];

/** For a QEMU that no longer answers. */
const limitMs = 30_000;

/** Never throws: nothing that goes wrong here may hide the failure itself. */
export async function examine(machine: Machine, failure: unknown, chosen = examiners): Promise<string[]> {
  const notes: string[] = [];
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(new Error('QEMU did not answer.')), limitMs);
  const overdue = new Promise<never>((_, reject) => {
    limit.signal.addEventListener('abort', () => reject(limit.signal.reason));
  });
  for (const examiner of chosen) {
    if (!machine.isRunning || limit.signal.aborted) break;
    const note = await Promise.race([examiner(machine, failure, limit.signal), overdue]).catch(
      (error: unknown) => `The machine could not be examined: ${messageOf(error)}`,
    );
    if (note) notes.push(note);
  }
  clearTimeout(timer);
  return notes;
}

/** Outside the runner there is no report, so the error itself has to carry the trace, and the word on any wrong file. */
export async function addTrace(machine: Machine, failure: unknown): Promise<void> {
  if (!(failure instanceof FirmwareFailure)) return;
  const {causes, notes} = await findWrongFiles(machine, failure);
  const added = [...causes, ...notes, ...(await examine(machine, failure, [traceFailure]))].join('\n');
  // One crash ends every later step with the same error.
  if (failure.message.endsWith(added)) return;
  const message = `${failure.message}\n${added}`;
  if (failure.stack) failure.stack = failure.stack.replace(failure.message, () => message);
  failure.message = message;
}
