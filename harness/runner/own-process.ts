// Runs a command's own case in this process. It has no code of the user's to be kept apart from, and a worker would
// take as long to start as the case takes to run.
import type {Progress} from '../../reports/status-line.ts';
import {milliseconds} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {Attempt, type Outcome} from './attempt.ts';
import type {Case} from './cases.ts';
import {builtInModules} from './needs.ts';
import type {RunSetup} from './worker-protocol.ts';

/** Stands in for a Dispatcher. */
export class OwnProcess {
  readonly running: Progress['running'] = [];
  #attempt: Attempt | undefined;

  async run(
    chosen: Case,
    folder: string,
    {bench}: RunSetup,
    onOutcome: (outcome: Outcome) => void,
  ): Promise<void> {
    this.#attempt = new Attempt(chosen, bench, {
      artifactsDir: folder,
      timeoutMs: milliseconds(chosen.declaration.options.timeout ?? '5m'),
      builtInModules: () => builtInModules(bench),
    });
    await this.#attempt.run(onOutcome);
    this.#attempt = undefined;
  }

  async close(): Promise<void> {
    this.#attempt?.stop(new InputError('The run was stopped.'));
  }
}
