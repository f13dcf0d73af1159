// The dispatcher's end of one worker process.
import {type ChildProcess, fork} from 'node:child_process';
import {renameSync} from 'node:fs';
import {join} from 'node:path';
import {formatDuration} from '../base/duration.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {reaper, temporaryFolder} from '../host/temporary.ts';
import {warn} from '../host/warn.ts';
import {type Checkpoint, CheckpointCache, type Made} from '../machine/checkpoints/cache.ts';
import {
  connect,
  type DispatcherCalls,
  heartbeatMs,
  type Remote,
  type WorkerCalls,
} from './worker-protocol.ts';

/** How long a worker has to stop its machines and exit, before it is killed. */
const exitGraceMs = 2000;

/** Fails the calls that a worker had not answered when its process ended. The message says why it did. */
export class WorkerEnded extends InputError {}

export class WorkerProcess {
  readonly calls: Remote<WorkerCalls>;
  /** The scenario files that it has loaded. */
  readonly files = new Set<string>();
  /** The title of the running step, as of the last heartbeat. */
  step: string | undefined;
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #checkpoints = new Map<number, Checkpoint>();
  /** Undefined until the first heartbeat, since starting takes long on a busy host. */
  #silenceMs: number | undefined;
  #end: WorkerEnded | undefined;

  constructor(run: Pick<DispatcherCalls, 'report' | 'builtInModules'>) {
    const guard = reaper();
    // The script that this process was started with, which hands "--worker" to worker.ts.
    const child = fork(process.argv[1] as string, ['--worker'], {serialization: 'advanced'});
    const forget = child.pid === undefined ? undefined : guard.watch(child.pid);
    this.#child = child;
    this.calls = connect<WorkerCalls>(child, (...message) => child.send(...message), {
      ...run,
      warn,
      heartbeat: step => {
        this.step = step;
        this.#silenceMs = 0;
      },
      hasCheckpoint: (cacheDir, key) => CheckpointCache.in(cacheDir).has(key),
      holdCheckpoint: (...request) => this.#holdCheckpoint(...request),
      readCheckpoint: request => {
        const {release: _, ...content} = this.#checkpoints.get(request) as Checkpoint;
        return content;
      },
      releaseCheckpoint: request => {
        this.#checkpoints.get(request)?.release();
        this.#checkpoints.delete(request);
      },
    } satisfies DispatcherCalls);
    this.#exited = new Promise<string>(resolve => {
      child.on('error', error => resolve(`failed: ${messageOf(error)}`));
      child.on('exit', (status, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with ${status}`),
      );
    }).then(how => {
      forget?.();
      this.#end ??= new WorkerEnded(`The process that ran the scenario ${how}.`);
      this.calls.$close(this.#end);
      for (const {release} of this.#checkpoints.values()) release();
    });
  }

  get hasEnded(): boolean {
    return this.#end !== undefined;
  }

  /** Waits for `work`, and kills the process if its event loop stands still for `limitMs` meanwhile. */
  async watch(limitMs: number, work: () => Promise<void>): Promise<void> {
    // Ticks are counted, not read from a clock, so that a run which was suspended is not taken for a loop.
    const timer = setInterval(() => {
      if (this.#silenceMs === undefined) return;
      this.#silenceMs += heartbeatMs;
      if (this.#silenceMs <= limitMs) return;
      const cause = `The scenario has not yielded for ${formatDuration(limitMs)}`;
      this.#end ??= new WorkerEnded(`${cause}; look for a loop that waits for no step.`);
      this.#child.kill('SIGKILL');
    }, heartbeatMs);
    try {
      await work();
    } catch (error) {
      throw this.#end ?? error;
    } finally {
      clearInterval(timer);
    }
  }

  /** Stops the running case, if any, and waits until the process has gone. A killed one's reaper ends its QEMUs. */
  async end(graceMs = exitGraceMs): Promise<void> {
    if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), graceMs);
    await this.#exited;
    clearTimeout(timer);
  }

  async #holdCheckpoint(
    request: number,
    cacheDir: string,
    key: string,
    ramSize: number,
  ): Promise<string | undefined> {
    const make = async (): Promise<Made> => {
      if (this.#end !== undefined) throw this.#end;
      const made = await this.calls.makeCheckpoint(request);
      if (made === undefined) return undefined;
      // The worker's temporary folder goes when the worker does.
      const ramPath = join(temporaryFolder(), 'ram');
      renameSync(made.ramPath, ramPath);
      return {...made, ramPath};
    };
    while (!this.hasEnded) {
      try {
        const checkpoint = await CheckpointCache.in(cacheDir).get(key, ramSize, make);
        if (this.hasEnded) checkpoint?.release();
        else if (checkpoint !== undefined) this.#checkpoints.set(request, checkpoint);
        return checkpoint?.ramPath;
      } catch (error) {
        // If the worker that was making it has ended, the next one to ask makes it.
        if (!(error instanceof WorkerEnded)) throw error;
      }
    }
    return undefined;
  }
}
