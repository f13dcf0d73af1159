// Hands cases to worker processes. Each run has workers of its own, so no module's state reaches the next run.
import {readdirSync, statSync} from 'node:fs';
import {availableParallelism} from 'node:os';
import {join} from 'node:path';
import type {Progress} from '../../reports/status-line.ts';
import {milliseconds} from '../base/duration.ts';
import type {Outcome} from './attempt.ts';
import type {Case} from './cases.ts';
import {refuseChangedSources} from './load.ts';
import {shown} from './location.ts';
import {sourcesOf} from './sources.ts';
import {WorkerEnded, WorkerProcess} from './worker-process.ts';
import {packSetup, type RunSetup} from './worker-protocol.ts';

const defaultTimeout = '5m';
/** A worker is not killed sooner, since on a slow host a short time-out may pass while it does honest work. */
const leastSilenceMs = 10_000;

export class Dispatcher {
  readonly #workers: WorkerProcess[] = [];
  readonly #idle: WorkerProcess[];
  readonly #setUp = new Set<WorkerProcess>();
  readonly #running = new Map<WorkerProcess, Case>();
  /** By the folder of a case's artifacts. */
  readonly #listeners = new Map<string, (outcome: Outcome) => void>();
  #setup: RunSetup | undefined;

  /** Starts a worker on each spare core, so that they are ready when the caller has loaded the scenario files. */
  constructor(jobs: number) {
    this.#idle = Array.from({length: Math.min(jobs, availableParallelism() - 1)}, () => this.#startWorker());
  }

  get running(): Progress['running'] {
    return [...this.#running].map(([{step}, {name}]) => ({title: name, step}));
  }

  /**
   * Runs a case in an idle worker or a new one. `onOutcome` is called before this returns, and again if a late
   * error changes the verdict. It must not throw. This throws only if the whole run has to stop.
   */
  async run(
    chosen: Case,
    folder: string,
    setup: RunSetup,
    onOutcome: (outcome: Outcome) => void,
  ): Promise<void> {
    const {file, line, options} = chosen.declaration;
    const timeoutMs = milliseconds(options.timeout ?? setup.bench.defaults.timeout ?? defaultTimeout);
    const worker = this.#takeWorker();
    const startMs = performance.now();
    let hasEndedCleanly = false;
    this.#setup = setup;
    this.#running.set(worker, chosen);
    this.#listeners.set(folder, onOutcome);
    try {
      await worker.watch(Math.max(timeoutMs, leastSilenceMs), async () => {
        if (!this.#setUp.has(worker)) await worker.calls.setUp(packSetup(setup));
        this.#setUp.add(worker);
        if (setup.purpose !== 'boot-check' && !worker.files.has(file)) {
          await worker.calls
            .load({path: file, name: chosen.fileName})
            .finally(() => refuseChangedSources(file));
          worker.files.add(file);
        }
        const {id, fileName, position} = chosen;
        hasEndedCleanly = await worker.calls.run({id, fileName, position}, folder, timeoutMs);
      });
    } catch (error) {
      if (!(error instanceof WorkerEnded)) throw error;
      onOutcome({
        status: 'error',
        message: error.message,
        location: `${shown(file)}:${line}`,
        durationMs: Math.round(performance.now() - startMs),
        artifacts: filesIn(folder),
        steps: [],
        machines: [],
        inputs: sourcesOf(file).list(() => true),
      });
    } finally {
      this.#running.delete(worker);
    }
    // The next case would be blamed for what this one has left running.
    if (hasEndedCleanly) this.#idle.push(worker);
    else void worker.end();
  }

  /** Ends every worker, and with it the case that it runs. */
  async close(): Promise<void> {
    await Promise.all(this.#workers.map(worker => worker.end(this.#setUp.has(worker) ? undefined : 0)));
  }

  #takeWorker(): WorkerProcess {
    const worker = this.#idle.shift() ?? this.#startWorker();
    return worker.hasEnded ? this.#takeWorker() : worker;
  }

  #startWorker(): WorkerProcess {
    const worker = new WorkerProcess({
      report: (folder, outcome) => this.#listeners.get(folder)?.(outcome),
      builtInModules: async () =>
        (await import('./needs.ts')).builtInModules((this.#setup as RunSetup).bench),
    });
    this.#workers.push(worker);
    return worker;
  }
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, {recursive: true, encoding: 'utf8'})
    .map(name => join(folder, name))
    .filter(path => statSync(path).isFile());
}
