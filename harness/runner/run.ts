import pLimit from 'p-limit';
import type {Coverage} from '../../reports/coverage/record.ts';
import {nameOf, type Result, type Results} from '../../reports/results.ts';
import type {Progress} from '../../reports/status-line.ts';
import {CheckpointCache} from '../machine/checkpoints/cache.ts';
import {findQemu} from '../qemu/binary.ts';
import {againCommand, type VerdictFlags} from './again.ts';
import type {Outcome} from './attempt.ts';
import {type Bench, describeBench, type FirmwareFlags, prepareBench} from './bench.ts';
import {bootCase, type Purpose} from './built-in-cases.ts';
import type {Case} from './cases.ts';
import {Dispatcher} from './dispatcher.ts';
import {checkFlags, loadCases} from './load.ts';
import {refuseWithoutSymbols, startMeasuring} from './measuring.ts';
import {type FinishOptions, OutFolder} from './out-folder.ts';
import {OwnProcess} from './own-process.ts';
import {type Selection, select} from './select.ts';
import {type Shard, takeShard} from './shard.ts';
import {unitTestResults} from './unit-test-results.ts';

export interface RunOptions extends Selection, VerdictFlags {
  jobs: number;
  repeat: number;
  strict: boolean;
  out: string;
  updateScreenshots?: boolean | undefined;
  /** Whether to measure which lines run, and write OUT/coverage. */
  coverage?: boolean | undefined;
  /** Set for each run of a command that has `--coverage` and makes several. See `partOfCommand()`. */
  amongMeasured?: boolean | undefined;
  /** Where the binaries were built, if they are copies that lie apart from their symbols. */
  originals?: FirmwareFlags | undefined;
  shard?: Shard | undefined;
  /** Unset for a run that is only a part of a command's work, whose failures are not for CI to show. */
  ciLog?: FinishOptions['ciLog'];
  /** The command that runs a case again, where `efirig run` cannot. */
  again?: string | undefined;
  /** Of the selected cases, only those with these ids. */
  only?: ReadonlySet<string> | undefined;
  /** Set for a run that serves a comparison, and does not judge the scenarios. */
  purpose?: Purpose | undefined;
  /** Makes the one case of a command that reads no scenario files. It runs in this process. */
  ownCase?: ((bench: Bench) => Promise<Case>) | undefined;
  /** The folder that was given to `mirrorInputs()`. */
  inputMirror?: string | undefined;
}

/**
 * For one of a command's several runs, of which it measures only some. Under `--coverage` the others use TCG too, so
 * that verdicts can be compared, and the command itself tells of missing symbols.
 */
export function partOfCommand(options: RunOptions): RunOptions {
  return {...options, coverage: undefined, amongMeasured: options.coverage};
}

export interface RunListener {
  begin(record: Results, progress: () => Progress): void;
  /** Called a second time for a case whose verdict a late error has changed. */
  result(result: Result): void;
  /** Under --coverage, when its reports have been written. */
  coverage?(record: Coverage): void;
}

interface Entry {
  case: Case;
  repetition: number | undefined;
  result?: Result;
  unitTests?: Result[];
}

// Saving as we go keeps results through a SIGKILL; saving after every case would take quadratic time.
const saveIntervalMs = 1000;

/** Runs the selected cases and writes their results. After `signal` aborts, only finished ones are kept. */
export async function runScenarios(
  options: RunOptions,
  listener: RunListener,
  signal: AbortSignal,
): Promise<Results> {
  const dispatcher = options.ownCase
    ? new OwnProcess()
    : new Dispatcher(options.purpose === 'boot-check' ? 1 : options.jobs);
  try {
    return await runWith(dispatcher, options, listener, signal);
  } finally {
    await Promise.all([dispatcher.close(), CheckpointCache.written()]);
  }
}

async function runWith(
  dispatcher: Dispatcher | OwnProcess,
  options: RunOptions,
  listener: RunListener,
  signal: AbortSignal,
): Promise<Results> {
  const {policies, purpose, inputMirror, vars, timeout, cold, check} = options;
  const startedAt = new Date().toISOString();
  const startMs = performance.now();
  const bench = await prepareBench(options);
  const all = await casesFor(options, bench);
  const wanted = select(all, options).filter(({id}) => options.only?.has(id) ?? true);
  const shard = options.shard && takeShard(wanted, options.shard);
  const selected = shard?.cases ?? wanted;
  const qemu = await findQemu(bench.firmware, {coverage: options.coverage || options.amongMeasured});
  signal.throwIfAborted();
  const binaries = await describeBench(bench);
  const setup = {bench, qemu, policies, purpose, checking: checkFlags(options), inputMirror};
  const out = new OutFolder(options.out, options);
  const collector = options.coverage ? await startMeasuring(bench, selected, options.originals) : undefined;

  const entries: Entry[] = Array.from({length: options.repeat}).flatMap((_, round) =>
    selected.map(each => ({case: each, repetition: options.repeat > 1 ? round + 1 : undefined})),
  );
  const finished = (): Result[] => entries.flatMap(({result}) => result ?? []);
  let savedMs = 0;
  const snapshot = (): Results => {
    const results = entries.flatMap(({result, unitTests = []}) => (result ? [result, ...unitTests] : []));
    return {
      formatVersion: 1,
      ...binaries,
      ...(shard && {shard: shard.record}),
      invocation: {cwd: process.cwd(), policies, vars, timeout, cold, check},
      qemu: qemu.version,
      accelerator: qemu.accelerator,
      startedAt,
      durationMs: Math.round(performance.now() - startMs),
      unfinished: entries.length - finished().length,
      results,
    };
  };
  const save = (): Results => {
    const record = snapshot();
    savedMs = performance.now();
    out.save(record, options);
    return record;
  };

  const halt = new AbortController();
  halt.signal.addEventListener('abort', () => void dispatcher.close());
  signal.addEventListener('abort', () => halt.abort(signal.reason));

  const runEntry = async (entry: Entry): Promise<void> => {
    let measured: Promise<void> | undefined;
    const report = ({codeThatRan = [], unitTests, ...outcome}: Outcome): void => {
      // What a case with an error reached says nothing of what it reaches when it works.
      if (outcome.status !== 'error') measured ??= collector?.add(entry.case.id, codeThatRan, outcome.inputs);
      const again = options.again ?? againCommand(entry.case, all, options.policies.length > 0, options);
      entry.result = resultOf(entry, outcome, again);
      listener.result(entry.result);
      if (unitTests === undefined) return;
      entry.unitTests = unitTestResults(entry.result, unitTests, entry.case.declaration.options.knownIssue);
      for (const result of entry.unitTests) listener.result(result);
    };
    const {skip} = entry.case.declaration.options;
    if (skip)
      return report({
        status: 'skipped',
        message: skip,
        durationMs: 0,
        artifacts: [],
        steps: [],
        machines: [],
      });
    const folder = out.claim(nameOf({id: entry.case.id, repetition: entry.repetition}));
    await dispatcher.run(entry.case, folder, setup, outcome => {
      try {
        const artifacts = out.release(folder, outcome.artifacts);
        if (!halt.signal.aborted) report({...outcome, artifacts});
      } catch (error) {
        halt.abort(error);
      }
    });
    await measured;
  };

  listener.begin(save(), () => ({
    finished: finished().length,
    total: entries.length,
    running: dispatcher.running,
  }));
  const inFreeJob = pLimit(options.jobs);
  const runAndSave = async (entry: Entry): Promise<void> => {
    if (halt.signal.aborted) return;
    await runEntry(entry);
    if (performance.now() - savedMs > saveIntervalMs) save();
  };
  await Promise.all(
    entries.map(entry => inFreeJob(() => runAndSave(entry).catch(error => halt.abort(error)))),
  );
  // Now, so that the workers exit while the reports are written.
  void dispatcher.close();
  const record = snapshot();
  const coverage = collector?.hasSymbols ? collector.finish() : undefined;
  out.finish(record, {strict: options.strict, ciLog: options.ciLog ?? false, coverage});
  if (coverage) listener.coverage?.(coverage);
  if (signal.aborted) return record;
  halt.signal.throwIfAborted();
  if (collector && !options.amongMeasured) refuseWithoutSymbols(collector);
  return record;
}

async function casesFor(options: RunOptions, bench: Bench): Promise<Case[]> {
  const {ownCase, purpose, paths, policies} = options;
  if (ownCase !== undefined) return [await ownCase(bench)];
  return purpose === 'boot-check' ? [bootCase] : loadCases(paths, policies, checkFlags(options));
}

function resultOf(
  {case: {id, fileName, variant, declaration}, repetition}: Entry,
  outcome: Outcome,
  again: string,
): Result {
  const {title, options} = declaration;
  const tags = [...(options.tags ?? [])];
  return {
    id,
    title,
    file: fileName,
    variant,
    tags,
    repetition,
    knownIssue: options.knownIssue?.ref,
    again,
    ...outcome,
  };
}
