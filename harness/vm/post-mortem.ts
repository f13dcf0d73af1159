// A last look at a machine, between a failure and QEMU's end.
import {FirmwareFailure, messageOf} from '../base/errors.ts';
import {CrashTrace} from '../debug/tracing.ts';
import {findWrongFiles} from '../debug/wrong-files.ts';
import type {Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';

/** For a QEMU that no longer answers. */
const limitMs = 30_000;

/** Gives what the features add to a failure's message. It never throws, since that would hide the failure itself. */
export async function examine(
  machine: Machine,
  failure: unknown,
  features = machine.features,
): Promise<string[]> {
  const notes: string[] = [];
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(new Error('QEMU did not answer.')), limitMs);
  const overdue = new Promise<never>((_, reject) => {
    limit.signal.addEventListener('abort', () => reject(limit.signal.reason));
  });
  for (const feature of features) {
    if (!machine.isRunning || limit.signal.aborted) break;
    const note = await Promise.race([feature.examine?.(failure), overdue]).catch(
      (error: unknown) => `The machine could not be examined: ${messageOf(error)}`,
    );
    if (note) notes.push(note);
  }
  clearTimeout(timer);
  return notes;
}

/** Outside the runner there is no report, so the error itself has to carry the trace, and the word on any wrong file. */
export class FindingsInErrors implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async stepFailed(failure: unknown): Promise<void> {
    if (!(failure instanceof FirmwareFailure)) return;
    const machine = this.#machine;
    const {causes, notes} = await findWrongFiles(machine, failure);
    const added = [
      ...causes,
      ...notes,
      ...(await examine(machine, failure, [machine.feature(CrashTrace)])),
    ].join('\n');
    // One crash ends every later step with the same error.
    if (failure.message.endsWith(added)) return;
    const message = `${failure.message}\n${added}`;
    if (failure.stack) failure.stack = failure.stack.replace(failure.message, () => message);
    failure.message = message;
  }
}
