// The calls that the dispatcher and a worker process make to each other, over Node's IPC channel.
import type {EventEmitter} from 'node:events';
import {type BirpcReturn, createBirpc} from 'birpc';
import {HostError, InputError, messageOf} from '../base/errors.ts';
import type {Made} from '../machine/checkpoints/cache.ts';
import type {Firmware} from '../platform/firmware.ts';
import {platformNamed} from '../platform/platforms.ts';
import type {Qemu} from '../qemu/binary.ts';
import type {VerdictFlags} from './again.ts';
import type {Outcome} from './attempt.ts';
import type {Bench} from './bench.ts';
import type {Purpose} from './built-in-cases.ts';
import type {Case} from './cases.ts';
import type {ScenarioFile} from './discover.ts';
import type {BuiltInModules} from './needs.ts';
import type {Policy} from './scenario-options.ts';

export const heartbeatMs = 200;

/** What is the same for every case of a run. The dispatcher has read it, so all workers have the same binaries. */
export interface RunSetup {
  bench: Bench;
  qemu: Qemu;
  policies: Policy[];
  purpose: Purpose | undefined;
  /** From `checkFlags()`. */
  checking: VerdictFlags | undefined;
  /** For `mirrorInputs()`. */
  inputMirror: string | undefined;
}

/** A Platform has functions, which cannot be sent, so its name is sent instead. */
type SentSetup = Omit<RunSetup, 'bench'> & {
  bench: Omit<Bench, 'firmware'> & {firmware: Omit<Firmware, 'platform'>};
  architecture: string;
};

export function packSetup(setup: RunSetup): SentSetup {
  const {platform, ...firmware} = setup.bench.firmware;
  return {...setup, bench: {...setup.bench, firmware}, architecture: platform.architecture};
}

export function unpackSetup({bench, architecture, ...setup}: SentSetup): RunSetup {
  return {...setup, bench: {...bench, firmware: {...bench.firmware, platform: platformNamed(architecture)}}};
}

export type CaseName = Pick<Case, 'id' | 'fileName' | 'position'>;

export interface WorkerCalls {
  setUp(setup: SentSetup): void;
  load(file: ScenarioFile): Promise<void>;
  /**
   * Runs a loaded case, with its artifacts in `folder`. It has called `report()` by the time it returns, and gives
   * whether the case ended cleanly, so that the worker can run another.
   */
  run(name: CaseName, folder: string, timeoutMs: number): Promise<boolean>;
  /** Boots a machine for the checkpoint of this worker's `request`, which the cache does not have. */
  makeCheckpoint(request: number): Promise<Made>;
}

export interface DispatcherCalls {
  /** Shows that the worker's event loop turns. `step` is the title of the running step. */
  heartbeat(step: string | undefined): void;
  /** Called again for a case whose verdict a late error has changed. */
  report(folder: string, outcome: Outcome): void;
  warn(text: string): void;
  builtInModules(): Promise<BuiltInModules>;
  hasCheckpoint(cacheDir: string, key: string): Promise<boolean>;
  /** Gives the path of the checkpoint's RAM, which stays until `releaseCheckpoint()`. The worker numbers its requests. */
  holdCheckpoint(
    request: number,
    cacheDir: string,
    key: string,
    ramSize: number,
  ): Promise<string | undefined>;
  /** The rest of a held checkpoint. */
  readCheckpoint(request: number): Made;
  releaseCheckpoint(request: number): void;
}

export type Remote<Calls extends object> = BirpcReturn<Calls, object>;

/** An error loses its class on the way, so birpc's `e` is sent as this. No call fails by the firmware's fault. */
interface SentError {
  isInputError: boolean;
  message: string;
}

/** Serves `own` to the other process, and gives that one's calls. `send` is the channel's, as Node provides it. */
export function connect<Calls extends object>(
  channel: EventEmitter,
  send: (message: object, onSent: () => void) => void,
  own: object,
): Remote<Calls> {
  return createBirpc<Calls, object>(own, {
    // The callback takes the error of a closed channel. Each side notices by itself that the other has gone.
    post: message => send(message, () => {}),
    on: listener => channel.on('message', listener),
    serialize: ({e, ...message}: {e?: unknown}) => ({
      ...message,
      e: e && ({isInputError: e instanceof InputError, message: messageOf(e)} satisfies SentError),
    }),
    deserialize: ({e, ...message}: {e?: SentError}) => ({
      ...message,
      e: e && new (e.isInputError ? InputError : HostError)(e.message),
    }),
    timeout: -1,
  });
}
