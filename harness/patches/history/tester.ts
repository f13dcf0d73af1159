// Builds commits and runs scenarios on them. Verdicts belong to the binaries, so commits that build alike share them.

import {mkdirSync} from 'node:fs';
import {basename, join} from 'node:path';
import {bootCaseId} from '../../../reports/comparison.ts';
import {counted} from '../../../reports/counted.ts';
import {untestedDrivers} from '../../../reports/driver-starts.ts';
import type {Result, Results} from '../../../reports/results.ts';
import {takeOut} from '../../host/lock.ts';
import {findFirmware} from '../../platform/firmware.ts';
import {findIpxe} from '../../platform/ipxe-files.ts';
import type {Platform} from '../../platform/platform.ts';
import {platformNamed, platforms} from '../../platform/platforms.ts';
import {findQemu, type Qemu} from '../../qemu/binary.ts';
import type {FirmwareFlags} from '../../runner/bench.ts';
import {flagsFor} from '../../runner/binaries.ts';
import {loadCases} from '../../runner/load.ts';
import {partOfCommand, type RunOptions} from '../../runner/run.ts';
import {select} from '../../runner/select.ts';
import {readDriver} from '../../uefi/drivers.ts';
import {bootRun, failsToBoot} from '../compare/boot-check.ts';
import {buildTypeOf} from '../compare/build-type.ts';
import {type Binaries, SteadyBinaries} from '../compare/steady-binaries.ts';
import {Builder, type BuildOptions} from './builder.ts';
import {Journal} from './journal.ts';
import {type Commit, type Repository, shortId} from './repository.ts';

export interface Run extends Pick<Result, 'status' | 'quirks' | 'message' | 'again'> {
  /** From `--out`. */
  folder: string;
}

export interface Trial {
  commit: Commit;
  /** The build's, from `--out`. */
  log: string;
  /** Why it does not build. */
  failure?: string;
  /** For `efirig run`. */
  flags: FirmwareFlags;
  /** Where its outputs lie among their symbols, until the next build. Absent if they came from the cache. */
  originals?: FirmwareFlags | undefined;
  buildType?: string | undefined;
  /** By id. Built firmware also has the boot case, and no other if that fails. */
  runs: Map<string, Run[]>;
}

export interface TesterOptions {
  repository: Repository;
  build: BuildOptions;
  run: RunOptions;
  say(line: string): void;
  signal: AbortSignal;
}

export class Tester {
  readonly builder: Builder;
  /** Of the selected cases. */
  readonly ids: string[];
  readonly options: TesterOptions;
  /** Its version. */
  qemu: string;
  /** Known once a commit has built. */
  arch: string | undefined;
  readonly #journal: Journal;
  readonly #binaries = new SteadyBinaries();
  readonly #byBinaries = new Map<string, Trial['runs']>();
  /** The records that each set of binaries has its runs from. */
  readonly #records = new Map<Trial['runs'], Results[]>();

  private constructor(
    options: TesterOptions,
    builder: Builder,
    ids: string[],
    journal: Journal,
    qemu: string,
  ) {
    this.qemu = qemu;
    this.options = options;
    this.builder = builder;
    this.ids = ids;
    this.#journal = journal;
  }

  /** Refuses what it can before the first build, which may take minutes. */
  static async open(options: TesterOptions): Promise<Tester> {
    const {run, say} = options;
    const cases = select(await loadCases(run.paths, run.policies), run);
    const qemus = await qemusFor(await possiblePlatforms(run), run);
    const builder = await Builder.open(options.repository, options.build);
    takeOut(run.out);
    const conditions = JSON.stringify([
      process.cwd(),
      // An id counts from its path, so other paths may give it to another scenario.
      run.paths,
      run.policies,
      run.timeout,
      run.cold,
      ...qemus.flatMap(({version, accelerator}) => [version, accelerator]),
    ]);
    const journal = new Journal(run.out, conditions);
    const tester = new Tester(
      options,
      builder,
      cases.map(({id}) => id),
      journal,
      qemus[0].version,
    );
    const saved = journal.saved().filter(({record}) => record.results.length > 0);
    for (const {folder, record} of saved) tester.#addRuns(tester.#runsOf(record), record, folder);
    if (saved.length > 0) say(`Resuming the run that was stopped in ${run.out}`);
    say(`Building in ${builder.worktree.path}`);
    return tester;
  }

  async build(commit: Commit, options: {useCache?: boolean} = {}): Promise<Trial> {
    const {run, signal} = this.options;
    signal.throwIfAborted();
    const log = `${shortId(commit)}/build.log`;
    mkdirSync(join(run.out, shortId(commit)), {recursive: true});
    const build = await this.builder.build(
      commit,
      join(run.out, log),
      line => this.#say(line),
      signal,
      options,
    );
    if ('failure' in build) {
      this.#say('does not build');
      return {commit, log, failure: build.failure, flags: {}, runs: new Map()};
    }
    const flags = flagsFor(build.outputs, run, '--output');
    const binaries = await this.#binaries.describe({...run, ...flags});
    this.arch = binaries.arch;
    const originals = build.originals && flagsFor(build.originals, {}, '--output');
    return {commit, log, flags, originals, buildType: buildTypeOf(binaries), runs: this.#runsOf(binaries)};
  }

  /** Runs each of `ids` until it has been run `times` times on the trial's binaries. */
  async ensure(trial: Trial, ids: readonly string[], times: number): Promise<void> {
    if (!(await this.#boots(trial, ids.includes(bootCaseId) ? times : 1))) return;
    const count = (id: string): number => trial.runs.get(id)?.length ?? 0;
    for (let round = 1; round <= times; round++) {
      const only = new Set(ids.filter(id => id !== bootCaseId && count(id) < round));
      if (only.size === 0) continue;
      const scenarios = counted(only.size, 'scenario');
      this.#say(`running ${scenarios}${round > 1 ? ` again on ${shortId(trial.commit)}` : ''}`);
      await this.#run(trial, {...this.#optionsOf(trial), only});
    }
  }

  /**
   * Runs every case with coverage, on the trial that was built last. Gives the result folder, from `--out`, unless the
   * trial does not build or boot.
   */
  async measure(trial: Trial): Promise<string | undefined> {
    if (!(await this.#boots(trial, 1))) return undefined;
    this.#say(`running ${counted(this.ids.length, 'scenario')} with coverage`);
    const {originals} = trial;
    return this.#run(trial, {...this.#optionsOf(trial), only: new Set(this.ids), coverage: true, originals});
  }

  /** The file names of the trial's drivers that have a driver binding, and that no scenario started on a device. */
  untestedDrivers({runs}: Trial): string[] {
    // Commits that build alike share their runs, but each has its outputs in a folder of its own.
    const names = (this.#records.get(runs) ?? []).map(record =>
      untestedDrivers(record).map(path => basename(path)),
    );
    return names[0]?.filter(name => names.every(others => others.includes(name))) ?? [];
  }

  /** After this, the same command starts anew. */
  finish(): void {
    this.#journal.finish();
  }

  #optionsOf({flags}: Trial): RunOptions {
    return {...partOfCommand(this.options.run), ...flags};
  }

  /** Whether scenarios can be run on it. Built firmware is first booted, until that has been tried `times` times. */
  async #boots(trial: Trial, times: number): Promise<boolean> {
    if (trial.failure !== undefined) return false;
    if (trial.flags.firmware === undefined) return true;
    const tries = (): Run[] => trial.runs.get(bootCaseId) ?? [];
    while (tries().length < (failsToBoot(tries()) ? 2 : times)) {
      this.#say(`booting${tries().length > 0 ? ` ${shortId(trial.commit)} again` : ''}`);
      await this.#run(trial, bootRun(this.#optionsOf(trial)));
    }
    return !failsToBoot(tries());
  }

  /** Gives the result folder. */
  async #run({commit, runs}: Trial, options: RunOptions): Promise<string> {
    const folder = this.#journal.unused(shortId(commit));
    const record = await this.#binaries.run(
      {...options, out: join(options.out, folder)},
      {begin: () => this.#journal.add(folder), result() {}},
      this.options.signal,
    );
    this.qemu = record.qemu;
    this.#addRuns(runs, record, folder);
    return folder;
  }

  #addRuns(runs: Trial['runs'], record: Results, folder: string): void {
    for (const {id, status, quirks, message, again} of record.results) {
      runs.set(id, [...(runs.get(id) ?? []), {status, quirks, message, again, folder}]);
    }
    if (record.results.some(({id}) => id !== bootCaseId))
      this.#records.set(runs, [...(this.#records.get(runs) ?? []), record]);
  }

  #runsOf({firmware, varsSha256, ipxe, drivers}: Binaries): Trial['runs'] {
    const key = JSON.stringify([
      firmware.sha256,
      varsSha256,
      ipxe?.sha256,
      drivers?.map(({sha256}) => sha256),
    ]);
    const runs = this.#byBinaries.get(key) ?? new Map();
    this.#byBinaries.set(key, runs);
    return runs;
  }

  #say(line: string): void {
    this.options.say(`  ${line}`);
  }
}

/** The results of the attempts that succeed. If none does, it throws as the first. */
async function someOf<T>(attempts: Promise<T>[]): Promise<[T, ...T[]]> {
  const outcomes = await Promise.allSettled(attempts);
  const [first, ...others] = outcomes.flatMap(each => (each.status === 'fulfilled' ? [each.value] : []));
  if (first === undefined) throw (outcomes[0] as PromiseRejectedResult).reason;
  return [first, ...others];
}

/**
 * Those that all the given binaries are for. The firmware may be yet to be built, for any of them, so --vars alone is
 * left for later.
 */
async function possiblePlatforms({
  firmware,
  arch,
  vars,
  ipxe,
  driver = [],
}: FirmwareFlags): Promise<Platform[]> {
  const named = arch === undefined ? platforms : [platformNamed(arch)];
  const candidates = firmware === undefined ? named : [(await findFirmware({firmware, arch, vars})).platform];
  return someOf(
    candidates.map(async platform => {
      await findIpxe(ipxe, platform);
      await Promise.all(driver.map(file => readDriver(file, process.cwd(), platform)));
      return platform;
    }),
  );
}

function qemusFor(possible: Platform[], run: RunOptions): Promise<[Qemu, ...Qemu[]]> {
  return someOf(possible.map(platform => findQemu({platform}, run)));
}
