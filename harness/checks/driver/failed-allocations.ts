// Fails each allocation of a driver's start and use in turn: once, and from there on.

import {counted} from '../../../reports/counted.ts';
import {growth} from '../../allocations/growth.ts';
import {InputError} from '../../base/errors.ts';
import {fairNow} from '../../host/fair-time.ts';
import {type Finding, failWith, keyOf, placeOf} from './findings.ts';
import {skipUnlessCycled} from './leaks.ts';
import {type Setting, TestBed} from './test-bed.ts';
import {runTrial, type TrialOutcome} from './trial.ts';

/** Which allocation fails, counting from 1, and whether all after it do too. */
export interface Trial {
  nth: number;
  isLasting: boolean;
}

export interface SweepOptions {
  /** In place of all. */
  only: Trial | undefined;
  /** The command that runs one trial alone. */
  commandFor(trial: Trial): string;
}

/** The first trial that showed something, with all that was new in it. */
interface Report {
  trial: Trial;
  /** Where the allocation that failed was made. */
  place: string;
  findings: Finding[];
}

const never = Number.MAX_SAFE_INTEGER;
/** A driver hangs if it takes this long, or so many times as long as when nothing fails. */
const [leastLimitMs, slowestFactor] = [10_000, 10];

export async function checkFailedAllocations(setting: Setting, options: SweepOptions): Promise<void> {
  const sweep = new Sweep(setting, options);
  const count = await sweep.measure();
  const {only} = options;
  if (only !== undefined && only.nth > count)
    throw new InputError(
      `--fail ${only.nth}: ${setting.subject.name} makes only ${counted(count, 'allocation')}`,
    );
  if (only !== undefined) await sweep.run(only);
  for (let nth = 1; nth <= count && only === undefined; nth++) {
    const {seen} = await sweep.run({nth, isLasting: false});
    // If it made none after the one that failed, failing those too would change nothing.
    if (seen > nth) await sweep.run({nth, isLasting: true});
  }
  sweep.conclude(count);
}

class Sweep {
  readonly #setting: Setting;
  readonly #options: SweepOptions;
  /** The keys of what it does wrong even when nothing fails, which the other cases report. */
  readonly #usual = new Set<string>();
  /** By a finding's key, how many trials have shown it. */
  readonly #occurrences = new Map<string, number>();
  readonly #faults: Report[] = [];
  readonly #assertions: Report[] = [];
  #bed: TestBed | undefined;
  /** The first one, for as long as `bootLike()` works for it. */
  #model: TestBed | undefined;
  #limitMs = leastLimitMs;
  #trials = 0;

  constructor(setting: Setting, options: SweepOptions) {
    this.#setting = setting;
    this.#options = options;
  }

  /** Runs the driver while nothing fails, and gives how many allocations it makes. */
  async measure(): Promise<number> {
    const bed = await this.#readyBed();
    this.#model = bed;
    skipUnlessCycled(await bed.cycle());
    const [before, startMs] = [await bed.holdings(), fairNow()];
    const counting = bed.tracker.addRule({first: never, last: never});
    const {serial} = bed.tracker;
    counting.aimAt(bed.image);
    skipUnlessCycled([...(await bed.start()).values()]);
    await bed.use(serial);
    counting.remove();
    skipUnlessCycled(await bed.stop());
    this.#limitMs = Math.max(leastLimitMs, Math.round(slowestFactor * (fairNow() - startMs)));
    const grown = growth(before, await bed.holdings());
    if ([...grown.values()].some(({kind}) => kind === 'event')) await bed.giveTimersTime();
    for (const key of [...grown.keys(), ...(await bed.misuses()).map(keyOf)]) this.#usual.add(key);
    this.#setting.notes.push(bed.summary);
    return counting.state.seen;
  }

  async run(trial: Trial): Promise<TrialOutcome['rule']> {
    const bed = await this.#readyBed();
    const failing = {first: trial.nth, last: trial.isLasting ? never : trial.nth};
    const first = await runTrial(bed, failing, this.#limitMs);
    const {rule, assertion} = first;
    let leaks = [...first.grown.values()].filter(leak => !this.#usual.has(keyOf(leak)));
    let last = first;
    // What it allocates on this path once and keeps does not grow a second time.
    if (first.isUsable && leaks.some(leak => !this.#occurrences.has(keyOf(leak)))) {
      last = await runTrial(bed, failing, this.#limitMs);
      if (last.isUsable) leaks = leaks.filter(leak => last.grown.has(keyOf(leak)));
    }
    const findings = [...first.findings, ...leaks, ...(last === first ? [] : last.findings)];
    const place = (): Promise<string> =>
      placeOf(bed, 'made', {stack: rule.stack, serial: bed.tracker.serial + 1});
    const report = async (reports: Report[], found: Finding[]): Promise<void> => {
      const fresh = this.#count(found.filter(finding => !this.#usual.has(keyOf(finding))));
      if (fresh.length === 0) return;
      reports.push({trial, place: await place(), findings: fresh});
    };
    await report(this.#faults, findings);
    await report(this.#assertions, assertion === undefined ? [] : [{text: assertion}]);
    if (rule.failed > 0) this.#trials++;
    if (this.#options.only !== undefined && this.#occurrences.size === 0)
      this.#setting.notes.push(`It copes when allocation ${trial.nth} fails.${await place()}`);
    if (!last.isUsable) {
      bed.machine.health.acceptCrashes();
      await bed.vm.stop();
      this.#bed = undefined;
    }
    return rule;
  }

  conclude(count: number): void {
    const {scope, notes} = this.#setting;
    notes.push(
      `It makes ${counted(count, 'allocation')}, which were failed in ${counted(this.#trials, 'trial')}.`,
    );
    if (this.#assertions.length > 0)
      notes.push('These ASSERTs on a failed allocation count only under --strict:');
    for (const report of this.#assertions) {
      notes.push(this.#describe(report));
      const {text = ''} = report.findings[0] ?? {};
      scope.noteQuirk({
        name: `ASSERT at ${/[^\s\\/]+\(\d+\)/.exec(text)?.[0]}`,
        implementations: [],
        section: 'on a failed allocation',
        summary: `${text}. Again: ${this.#options.commandFor(report.trial)}`,
      });
    }
    failWith(this.#faults.map(report => ({text: this.#describe(report)})));
  }

  /** Gives those that no trial has shown before. */
  #count(findings: readonly Finding[]): Finding[] {
    const distinct = new Map(findings.map(finding => [keyOf(finding), finding]));
    for (const key of distinct.keys()) this.#occurrences.set(key, (this.#occurrences.get(key) ?? 0) + 1);
    return [...distinct.values()].filter(finding => this.#occurrences.get(keyOf(finding)) === 1);
  }

  #describe({trial, place, findings}: Report): string {
    const texts = findings.map(finding => {
      const more = (this.#occurrences.get(keyOf(finding)) ?? 1) - 1;
      return `${finding.text}${more > 0 ? `\n  and the same in ${counted(more, 'later trial')}` : ''}`;
    });
    const body = [...texts, `Again: ${this.#options.commandFor(trial)}`].join('\n').replace(/^/gm, '  ');
    const which = trial.isLasting ? `${trial.nth} and all after it fail` : `${trial.nth} fails`;
    return `When allocation ${which},${place.replace(/^\n +/, ' ').replace(/\n/g, '\n  ')}\n${body}`;
  }

  /** A machine on which the driver is stopped. */
  async #readyBed(): Promise<TestBed> {
    if (this.#bed !== undefined) return this.#bed;
    this.#bed = this.#model && (await TestBed.bootLike(this.#setting, this.#model));
    if (this.#bed === undefined) this.#model = undefined;
    this.#bed ??= await TestBed.boot(this.#setting);
    skipUnlessCycled(await this.#bed.stop());
    for (const misuse of await this.#bed.misuses()) this.#usual.add(keyOf(misuse));
    return this.#bed;
  }
}
