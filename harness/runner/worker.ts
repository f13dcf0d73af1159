// A worker process: it loads the files and runs the cases that the dispatcher names, one case at a time.
import {once} from 'node:events';
import {syncBuiltinESMExports} from 'node:module';
import {InputError} from '../base/errors.ts';
import {redirectWarnings} from '../host/warn.ts';
import {mirrorInputs} from '../input/host-files.ts';
import {CheckpointCache, type CheckpointSource, type Made} from '../machine/checkpoints/cache.ts';
import {setRunPlatform} from '../platform/run-platform.ts';
import {assumeQemu} from '../qemu/binary.ts';
import {Attempt} from './attempt.ts';
import {bootCase, surveyCase} from './built-in-cases.ts';
import {type Case, casesOf} from './cases.ts';
import type {Declaration} from './declaration.ts';
import {declarationsIn} from './load.ts';
import {
  type CaseName,
  connect,
  type DispatcherCalls,
  heartbeatMs,
  type Remote,
  type RunSetup,
  unpackSetup,
  type WorkerCalls,
} from './worker-protocol.ts';

/** So many cases are remembered, in case something that they left behind fails later. */
const mostAttemptsKept = 10;

/** Returns when the dispatcher has disconnected or died, and the running case has stopped its machines. */
export async function serveCases(): Promise<void> {
  const {send, exit} = process;
  const declarations: Declaration[] = [];
  const casesByFile = new Map([[bootCase.fileName, [bootCase]]]);
  const checkpointMakers = new Map<number, () => Promise<Made>>();
  /** The newest first. */
  const attempts: Attempt[] = [];
  let running: Promise<unknown> | undefined;
  let setup: RunSetup;

  const find = ({id, fileName, position}: CaseName): Case => {
    const cases = casesByFile.get(fileName) ?? [];
    const found =
      cases[position]?.id === id ? cases[position] : (cases.find(each => each.id === id) ?? cases[position]);
    if (found !== undefined) return setup.purpose === 'handle-survey' ? surveyCase(found) : found;
    throw new InputError(
      `"${id}" was not declared when a worker loaded its file again; declare as many scenarios each time`,
    );
  };
  const calls: WorkerCalls = {
    setUp(given) {
      setup = unpackSetup(given);
      setRunPlatform(setup.bench.firmware.platform);
      assumeQemu(setup.bench.firmware, setup.qemu);
      if (setup.inputMirror !== undefined) mirrorInputs(setup.inputMirror);
    },
    async load(file) {
      // All are kept, since this file may import another scenario file, which then does not run a second time.
      declarations.push(...(await declarationsIn([file.path], setup.checking)));
      casesByFile.set(file.name, casesOf(file, declarations, setup.policies));
    },
    async run(wanted, folder, timeoutMs) {
      const found = find(wanted);
      const note =
        found.id === wanted.id ? '' : `Note: the worker that ran it declared it as "${found.name}".`;
      const attempt = new Attempt(found, setup.bench, {
        artifactsDir: folder,
        timeoutMs,
        builtInModules: dispatcher.builtInModules,
      });
      attempts.unshift(attempt);
      attempts.splice(mostAttemptsKept);
      running = attempt.run(outcome => {
        const message = [outcome.message, note].filter(Boolean).join('\n');
        void dispatcher.report.asEvent(folder, {...outcome, message});
      });
      await running;
      return attempt.hasEndedCleanly;
    },
    makeCheckpoint: async request => checkpointMakers.get(request)?.(),
  };
  const dispatcher = connect<DispatcherCalls>(
    process,
    (...message) => send?.call(process, ...message),
    calls,
  );
  const checkpoints = checkpointsOf(dispatcher, checkpointMakers);
  CheckpointCache.replaceWith(checkpoints);
  redirectWarnings(text => void dispatcher.warn.asEvent(text));
  setInterval(() => dispatcher.heartbeat.asEvent(attempts[0]?.runningStep?.title), heartbeatMs);

  const charge = (error: unknown): void =>
    (attempts.find(attempt => attempt.hasCaused(error)) ?? attempts[0])?.stop(error);
  process.on('unhandledRejection', charge).on('uncaughtException', charge);
  // A terminal sends its Ctrl-C to the workers too, but it is the dispatcher that ends them.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  const refuseExit = (): never => {
    const error = new InputError('The scenario called process.exit(); return, throw, or call rig.skip().');
    charge(error);
    throw error;
  };
  // Without `send`, no library of a scenario's takes this process for its own child.
  Object.assign(process, {exit: refuseExit, send: undefined});
  syncBuiltinESMExports();

  if (process.connected) await once(process, 'disconnect');
  const stopped = new InputError('The run was stopped.');
  dispatcher.$rejectPendingCalls(({reject}) => reject(stopped));
  attempts[0]?.stop(stopped);
  await running;
  process.exit = exit;
}

/** All workers use the dispatcher's cache, so that those which want the same checkpoint share one boot and one file. */
function checkpointsOf(
  dispatcher: Remote<DispatcherCalls>,
  makers: Map<number, () => Promise<Made>>,
): (cacheDir: string) => CheckpointSource {
  let requests = 0;
  // It has some megabytes, and the next case mostly wants the same one.
  let latest: Made;
  return cacheDir => ({
    has: key => dispatcher.hasCheckpoint(cacheDir, key),
    async get(key, ramSize, make) {
      const request = ++requests;
      makers.set(request, make);
      const ramPath = await dispatcher
        .holdCheckpoint(request, cacheDir, key, ramSize)
        .finally(() => makers.delete(request));
      if (ramPath === undefined) return undefined;
      if (latest?.ramPath !== ramPath) latest = await dispatcher.readCheckpoint(request);
      return latest && {...latest, release: () => void dispatcher.releaseCheckpoint.asEvent(request)};
    },
  });
}
