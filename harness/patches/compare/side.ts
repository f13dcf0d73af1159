// One side of a comparison: binaries to run scenarios on, or the saved results of an earlier run.
import {existsSync} from 'node:fs';
import {join, relative, sep} from 'node:path';
import type {Comparison} from '../../../reports/comparison.ts';
import type {Coverage} from '../../../reports/coverage/record.ts';
import {unstartedDrivers, untestedDrivers} from '../../../reports/driver-starts.ts';
import type {Result} from '../../../reports/results.ts';
import {readTimeline} from '../../../reports/timeline.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import type {FirmwareFlags} from '../../runner/bench.ts';
import {partOfCommand, type RunListener, type RunOptions} from '../../runner/run.ts';
import {hasCoverage, readSavedCoverage} from '../../runner/saved-coverage.ts';
import type {SavedResults} from '../../runner/saved-results.ts';
import {bootRun} from './boot-check.ts';
import {buildTypeOf} from './build-type.ts';
import type {Runs} from './divergence.ts';
import {type Facts, readSurvey} from './handle-survey.ts';
import type {SteadyBinaries} from './steady-binaries.ts';

export type SideName = 'base' | 'head';
export type Subject = {flags: FirmwareFlags} | {saved: SavedResults};

export interface SideContext {
  options: RunOptions;
  /** `activity` is such as "head, again". */
  listen(activity: string): RunListener;
  signal: AbortSignal;
  binaries: SteadyBinaries;
}

/** What to run: the cases with these ids, or the boot case. */
type Choice = {ids: string[]; purpose?: 'handle-survey'; coverage?: boolean | undefined} | 'boot';

export class Side {
  readonly #name: SideName;
  readonly #flags: FirmwareFlags | undefined;
  readonly #context: SideContext;
  /** The first run, then the confirming one. */
  #runs: SavedResults[];
  /** The drivers that the boot case found to have no driver binding. It may be the only machine, if all else is skipped. */
  #withoutBinding: string[] = [];

  constructor(name: SideName, subject: Subject, context: SideContext) {
    this.#name = name;
    this.#context = context;
    this.#flags = 'flags' in subject ? subject.flags : undefined;
    this.#runs = 'saved' in subject ? [subject.saved] : [];
  }

  get isLive(): boolean {
    return this.#flags !== undefined;
  }

  /** Those that its runs go to. */
  get folders(): string[] {
    return this.isLive ? [this.#folder(''), this.#folder('-again')] : [];
  }

  get ids(): string[] {
    return this.#runs[0]?.record.results.map(({id}) => id) ?? [];
  }

  get description(): Comparison['base'] {
    const {folder, record} = this.#runs[0] as SavedResults;
    const {arch, firmware, varsSha256, ipxe, drivers, qemu} = record;
    return {
      arch,
      firmware,
      varsSha256,
      ipxe,
      drivers,
      qemu,
      buildType: buildTypeOf(record),
      folder: relative(this.#context.options.out, folder).replaceAll(sep, '/'),
    };
  }

  get untestedDrivers(): string[] {
    const {record} = this.#runs[0] as SavedResults;
    return untestedDrivers(record).filter(path => !this.#withoutBinding.includes(path));
  }

  /** Of its first run. Undefined if that was not measured, or found no symbols. */
  readCoverage(): Coverage | undefined {
    const {folder} = this.#runs[0] as SavedResults;
    return hasCoverage(folder) ? readSavedCoverage(folder) : undefined;
  }

  resultsOf(id: string): Result[] {
    return this.#runs.flatMap(({record}) => record.results.filter(result => result.id === id));
  }

  timelinesOf(id: string): Runs {
    return this.#runs.flatMap(({folder, record}) =>
      record.results.filter(result => result.id === id).map(result => readTimeline(folder, result)),
    );
  }

  /** Forgets any earlier run. */
  async run(choice: Choice): Promise<void> {
    const activity = choice === 'boot' ? `${this.#name}, to see that it boots` : this.#name;
    if (this.isLive) this.#runs = [await this.#run(activity, this.#folder(''), choice, 1)];
  }

  async confirm(choice: Choice, times: number): Promise<void> {
    const folder = this.#folder('-again');
    const isEmpty = choice !== 'boot' && choice.ids.length === 0;
    // With nothing to run, it still clears away what an earlier comparison left there.
    if (!this.isLive || (isEmpty && !existsSync(folder))) return;
    this.#runs.push(await this.#run(`${this.#name}, again`, folder, choice, times));
  }

  /** What the handle database holds, for each of the cases whose first machine gets as far as its loader. */
  async survey(ids: string[]): Promise<Map<string, Facts>> {
    const activity = `${this.#name}, for the handle database`;
    const {folder, record} = await this.#run(activity, temporaryFolder(), {ids, purpose: 'handle-survey'}, 1);
    return readSurvey(folder, record.results);
  }

  #folder(suffix: string): string {
    return join(this.#context.options.out, this.#name + suffix);
  }

  async #run(activity: string, out: string, choice: Choice, repeat: number): Promise<SavedResults> {
    const {options, listen, signal, binaries} = this.#context;
    const own = {...partOfCommand(options), ...this.#flags, out, repeat};
    const chosen =
      choice === 'boot'
        ? bootRun(own)
        : {...own, purpose: choice.purpose, coverage: choice.coverage, only: new Set(choice.ids)};
    const record = await binaries.run(chosen, listen(activity), signal);
    if (choice === 'boot')
      this.#withoutBinding = unstartedDrivers(record).flatMap(({path, hasBinding}) =>
        hasBinding ? [] : path,
      );
    return {folder: out, record};
  }
}
