// Runs the same scenarios on two sides, and sorts them by how their verdicts changed.
import {
  bootCaseId,
  type Change,
  type Comparison,
  type ComparisonEntry,
  changeOf,
  newQuirks,
} from '../../../reports/comparison.ts';
import {messageLine} from '../../../reports/printable.ts';
import type {Status} from '../../../reports/results.ts';
import {InputError} from '../../base/errors.ts';
import {loadCases} from '../../runner/load.ts';
import {hasCoverage} from '../../runner/saved-coverage.ts';
import {select} from '../../runner/select.ts';
import type {GivenChange} from '../coverage/given-change.ts';
import {measure, measureBetween} from '../coverage/measure.ts';
import {failsToBoot} from './boot-check.ts';
import {ComparisonFolder} from './comparison-folder.ts';
import {divergencesOf} from './divergence.ts';
import {handleDivergence} from './handle-survey.ts';
import {Side, type SideContext, type Subject} from './side.ts';
import {SteadyBinaries} from './steady-binaries.ts';

export interface CompareOptions extends Omit<SideContext, 'binaries'> {
  base: Subject;
  head: Subject;
  /** How many more times a changed verdict is run on each side. */
  reruns: number;
  /** For the summaries. */
  command: string;
  /** What the head has that the base lacks, if the user has said. */
  change: GivenChange | undefined;
}

const settled: Change[] = ['unchanged', 'still-failing', 'removed'];

/** Writes the comparison and its summaries to `options.out`. */
export async function compare({
  base,
  head,
  reruns,
  command,
  change,
  ...given
}: CompareOptions): Promise<Comparison> {
  const context = {...given, binaries: new SteadyBinaries()};
  const {options} = context;
  const live = [base, head].flatMap(subject => ('flags' in subject ? subject.flags : []));
  const saved = [base, head].flatMap(subject => ('saved' in subject ? subject.saved : []));
  // Whatever is wrong with the input shows now, not after the first side's run.
  const all = live.length > 0 ? await loadCases(options.paths, options.policies) : [];
  const selected = live.length > 0 ? select(all, options).map(({id}) => id) : undefined;
  for (const flags of live) await context.binaries.describe({...options, ...flags});
  for (const {folder, record} of saved) {
    context.binaries.expectSameProcessor(record);
    if (record.unfinished === 0) continue;
    throw new InputError(
      `The run in ${folder} was cut short, with ${record.unfinished} not run; run it again`,
    );
  }
  if (options.coverage && 'saved' in head && !hasCoverage(head.saved.folder))
    throw new InputError(
      `The run in ${head.saved.folder} was made without --coverage; run it again with that`,
    );
  const pair = new Pair(
    new Side('base', base, context),
    new Side('head', head, context),
    options.strict,
    reruns,
  );
  const [baseIds = [], headIds = []] = [pair.base, pair.head].map(side =>
    side.isLive ? selected : side.ids,
  );
  if (!headIds.some(id => baseIds.includes(id))) {
    throw new InputError(
      'The two sides have no scenario in common; run both with the same paths and --policy',
    );
  }
  const folder = new ComparisonFolder(
    options.out,
    saved,
    [...pair.base.folders, ...pair.head.folders],
    options,
  );

  const boot = live.length > 0 ? await pair.compareBoots() : undefined;
  const isDecided = boot?.change === 'regressed' || boot?.change === 'fixed';
  // The base's record serves only to find out what has changed.
  const measuredSides = !options.coverage ? [] : change ? [pair.head] : [pair.base, pair.head];
  const entries = isDecided ? [] : await pair.compareCases(selected, measuredSides);
  // A machine with a scenario's own devices or memory may boot where the bare one does not.
  if (
    boot?.change === 'still-failing' &&
    !entries.some(({base, head}) => [...base, ...head].includes('passed'))
  ) {
    throw new InputError(
      `Neither side boots, so nothing was compared: ${messageLine(boot)} To watch the head: ${boot.again}`,
    );
  }
  const untestedDrivers = isDecided ? [] : pair.head.untestedDrivers;
  const isMeasured = options.coverage && !isDecided;
  const coverage = isMeasured ? pair.head.readCoverage() : undefined;
  const measured =
    isMeasured &&
    (change ? measure(change.readings, coverage) : await measureBetween(pair.base.readCoverage(), coverage));
  const comparison: Comparison = {
    formatVersion: 1,
    entries: isDecided || boot?.change === 'flaky' ? [...entries, boot] : entries,
    base: pair.base.description,
    head: pair.head.description,
    confirmed: saved.length === 0,
    headBoots: boot?.change !== 'regressed',
    ...(untestedDrivers.length > 0 && {untestedDrivers}),
    command,
    change: change?.description,
    ...measured,
  };
  folder.save(comparison, coverage);
  return comparison;
}

class Pair {
  readonly base: Side;
  readonly head: Side;
  readonly #strict: boolean;
  readonly #reruns: number;

  constructor(base: Side, head: Side, strict: boolean, reruns: number) {
    this.base = base;
    this.head = head;
    this.#strict = strict;
    this.#reruns = reruns;
  }

  async compareBoots(): Promise<ComparisonEntry> {
    const {base, head} = this;
    // Saved results have no such case, but their firmware has evidently booted.
    const triesOf = (side: Side): {status: Status}[] =>
      side.isLive ? side.resultsOf(bootCaseId) : [{status: 'passed'}];
    for (const side of [base, head]) await side.run('boot');
    if (failsToBoot(triesOf(base)) || failsToBoot(triesOf(head)))
      for (const side of [base, head]) await side.confirm('boot', this.#reruns);
    return this.#entry(bootCaseId, changeOf(triesOf(base), triesOf(head)));
  }

  /** Without `selected`, both sides are saved, and all that they hold is compared. */
  async compareCases(selected: string[] | undefined, measured: Side[]): Promise<ComparisonEntry[]> {
    const {base, head} = this;
    for (const side of [base, head]) await side.run({ids: selected ?? [], coverage: measured.includes(side)});
    const all = [...new Set([...head.ids, ...base.ids])];
    // Unit tests are compared one by one, or a new failure would hide behind an old one. Each runs with its whole case.
    const caseOf = (id: string): string => [...head.resultsOf(id), ...base.resultsOf(id)][0]?.partOf ?? id;
    const wanted = new Set(selected);
    const ids = selected
      ? [...selected, ...all.filter(id => !wanted.has(id) && wanted.has(caseOf(id)))]
      : all;
    const changed = ids.filter(id => !settled.includes(this.#changeOf(id)));
    for (const side of [base, head]) await side.confirm({ids: changed.map(caseOf)}, this.#reruns);

    const entries = ids.map(id => this.#entry(id, this.#changeOf(id)));
    const regressed = entries.filter(({change}) => change === 'regressed');
    if (regressed.length > 0 && base.isLive && head.isLive) {
      const surveyed = regressed.map(({id}) => caseOf(id));
      const [before, after] = [await base.survey(surveyed), await head.survey(surveyed)];
      for (const {id, divergences} of regressed)
        divergences?.push(...handleDivergence(before.get(id), after.get(id)));
    }
    return entries;
  }

  #changeOf(id: string): Change {
    return changeOf(this.base.resultsOf(id), this.head.resultsOf(id), this.#strict);
  }

  #entry(id: string, change: Change): ComparisonEntry {
    const [base, head] = [this.base.resultsOf(id), this.head.resultsOf(id)];
    const runs = change === 'fixed' ? base : [...head, ...base];
    const telling =
      runs.find(({status}) => status === 'error') ??
      (change === 'flaky' ? runs.find(({status}) => status !== 'passed') : runs[0]);
    const isByQuirks = change === 'regressed' && telling?.status === 'passed';
    return {
      id,
      change,
      base: base.map(({status}) => status),
      head: head.map(({status}) => status),
      message: isByQuirks ? `New quirks: ${newQuirks(base, head).join(', ')}` : (telling?.message ?? ''),
      knownIssue: telling?.status === 'known' ? telling.knownIssue : undefined,
      again: head[0]?.again,
      ...(change === 'regressed' && {
        divergences: divergencesOf(this.base.timelinesOf(id), this.head.timelinesOf(id)),
      }),
    };
  }
}
