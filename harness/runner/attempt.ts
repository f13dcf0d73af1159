import {tmpdir} from 'node:os';
import {dirname, join} from 'node:path';
import {setImmediate as nextTurn} from 'node:timers/promises';
import type {Result} from '../../reports/results.ts';
import {timelineName} from '../../reports/timeline.ts';
import type {UnitTest} from '../applications/unit-test-report.ts';
import {formatDuration} from '../base/duration.ts';
import {HostError, InputError, TimedOut} from '../base/errors.ts';
import type {MachineCode} from '../coverage/machine-code.ts';
import {fairNow, fairTimeout} from '../host/fair-time.ts';
import {isDiskFull} from '../host/full-disk.ts';
import type {Step} from '../host/steps.ts';
import type {InputLog} from '../input/host-files.ts';
import {NoShell} from '../machine/health.ts';
import {systemIpxe} from '../platform/ipxe-files.ts';
import {Scope} from '../vm/scope.ts';
import type {Bench} from './bench.ts';
import {bootDefaults, type Case} from './cases.ts';
import type {Declaration} from './declaration.ts';
import {isInside, linesIn, stackOf} from './location.ts';
import {type BuiltInModules, skipWithout} from './needs.ts';
import {describeProblem} from './problem.ts';
import {createRig, type Rig} from './rig.ts';
import {sourcesOf} from './sources.ts';
import {judge, type Problem, textOf, type Verdict} from './verdict.ts';

/** How long a scenario that runs no step may take to notice that its guest has crashed. */
const graceSeconds = 3;

export interface Outcome
  extends Verdict,
    Pick<Result, 'durationMs' | 'failedMs' | 'steps' | 'machines' | 'quirks' | 'inputs'> {
  /** Absolute paths. */
  artifacts: string[];
  /** Each becomes a result of its own. */
  unitTests?: UnitTest[];
  /** For --coverage. It is no part of the result. */
  codeThatRan?: MachineCode[];
}

interface AttemptOptions {
  artifactsDir: string;
  /** The limit for the whole scenario. */
  timeoutMs: number;
  builtInModules(): Promise<BuiltInModules>;
}

const activeTimers = (): number => process.getActiveResourcesInfo().filter(kind => kind === 'Timeout').length;

/** One run of one case, in a worker process. */
export class Attempt {
  readonly #declaration: Declaration;
  readonly #scope: Scope;
  readonly #rig: Rig;
  readonly #timelinePath: string;
  readonly #timeoutMs: number;
  readonly #inputs: InputLog;
  readonly #isInput: (path: string) => boolean;
  readonly #ending = new AbortController();
  readonly #problems: Problem[] = [];
  readonly #attached: string[] = [];
  #endedByItself = false;
  #hasLeftTimers = false;
  #reached: number | undefined;
  #firstProblemMs: number | undefined;
  #onLateProblem: ((verdict: Verdict) => void) | undefined;

  constructor(chosen: Case, bench: Bench, {artifactsDir, timeoutMs, builtInModules}: AttemptOptions) {
    const {firmware, drivers, ipxe, defaults: given} = bench;
    const {declaration, variant} = chosen;
    // A stated time-out is also each step's, so that a long scenario is not cut short by a step's default.
    const defaults = {...given, ...bootDefaults(declaration.options, variant)};
    const scope = new Scope({
      baseDir: dirname(declaration.file),
      artifactsDir,
      defaults,
      firmware,
      drivers,
      ipxe,
      signal: this.#ending.signal,
      showsFindings: true,
      ownerAwaitsCache: true,
    });
    this.#declaration = declaration;
    this.#scope = scope;
    this.#inputs = sourcesOf(declaration.file);
    const binaries = [
      firmware.path,
      ipxe,
      systemIpxe('ipxe.efi', firmware.platform),
      systemIpxe('snponly.efi', firmware.platform),
    ];
    this.#isInput = path => !binaries.includes(path) && !isInside(artifactsDir, path);
    this.#timelinePath = join(artifactsDir, timelineName);
    this.#timeoutMs = timeoutMs;
    this.#rig = createRig({
      scope,
      variant,
      firmware,
      ipxe,
      artifactsDir,
      attached: this.#attached,
      skipWithout: modules => scope.awaitShared(skipWithout(modules, bench, declaration, builtInModules)),
    });
  }

  /** The innermost step that has not ended. */
  get runningStep(): Step | undefined {
    return this.#scope.steps.steps.findLast(step => step.endMs === undefined);
  }

  /** Never throws. It calls `report` at its end, and again if something that the scenario left behind fails later. */
  async run(report: (outcome: Outcome) => void): Promise<void> {
    const timersBefore = activeTimers();
    const outcome = await this.#scope.run(() => this.#inputs.run(() => this.#runToEnd()));
    this.#hasLeftTimers = this.#problems.length > 0 && activeTimers() > timersBefore;
    this.#onLateProblem = verdict => report({...outcome, ...verdict});
    report({...outcome, codeThatRan: this.#scope.codeThatRan, unitTests: this.#scope.unitTests});
  }

  /**
   * Whether the body returned or threw, and left nothing to run by accident. A body that was ended from outside may
   * still run, and one that threw may not have come to clear its timers.
   */
  get hasEndedCleanly(): boolean {
    return this.#endedByItself && !this.#hasLeftTimers;
  }

  /** Whether an error that nothing caught comes from one of this case's steps, or from a line of its scenario. */
  hasCaused(error: unknown): boolean {
    const {file, line, lastLine = 0} = this.#declaration;
    const isOwnLine = (each: number): boolean => each >= line && each <= lastLine;
    return this.#scope.steps.failedWith(error) !== undefined || linesIn(file, stackOf(error)).some(isOwnLine);
  }

  async #runToEnd(): Promise<Outcome> {
    const ended = new Promise(resolve => this.#ending.signal.addEventListener('abort', resolve));
    const startMs = performance.now();
    const cancelTimer = this.#limitTime();
    const watch = this.#watchIdleness();
    await Promise.race([this.#body(), ended]);
    cancelTimer();
    clearInterval(watch);
    this.#reached = undefined;
    const [first] = this.#problems;
    if (first !== undefined) {
      await this.#scope.examine(first.error);
      const causes = this.#scope.wrongFiles.get(first.error)?.join('\n');
      if (causes !== undefined)
        this.#problems[0] = {
          ...first,
          error: new InputError(causes),
          title: undefined,
          cause: `${causes}\nThe step that failed: ${textOf(first)}`,
        };
    }
    try {
      await this.#scope.close();
    } catch (error) {
      this.#note(error);
    }
    const timeline = await this.#scope.timeline.write(this.#timelinePath, startMs).catch(error => {
      this.#note(error);
      return [];
    });
    this.#ending.abort(new InputError('The scenario has ended; put "await" before each of its steps.'));
    return this.#outcome(startMs, timeline);
  }

  #outcome(startMs: number, timeline: string[]): Outcome {
    const endMs = performance.now();
    const quirks = this.#scope.quirks.map(({name, section, summary}) => ({name, section, summary}));
    const verdict = this.#verdict();
    return {
      ...verdict,
      durationMs: Math.round(endMs - startMs),
      ...(verdict.location && {failedMs: Math.round((this.#firstProblemMs ?? endMs) - startMs)}),
      artifacts: [...this.#scope.artifacts, ...this.#attached, ...timeline],
      machines: [...this.#scope.machines],
      inputs: this.#inputs.list(this.#isInput),
      ...(quirks.length > 0 && {quirks}),
      steps: this.#scope.steps.steps.map(step => ({
        title: step.title,
        startMs: Math.round(step.startMs - startMs),
        durationMs: Math.round((step.endMs ?? endMs) - step.startMs),
      })),
    };
  }

  /** Ends the scenario with `error`, whether or not its body ever returns. */
  stop(error: unknown, step = this.#scope.steps.failedWith(error)): void {
    // Once one problem has ended a scenario, what its abandoned steps throw is only an echo.
    if (this.#problems.length > 0) return;
    const crashes = this.#scope.unexpectedCrashes();
    this.#note(error, step);
    // Neither a skip, an error nor a known issue that does not name it may hide a crash.
    if (['known', 'skipped', 'error'].includes(this.#verdict().status))
      for (const crash of crashes) this.#note(crash);
    this.#noteHostFault();
    this.#ending.abort(error);
    this.#onLateProblem?.(this.#verdict());
  }

  async #body(): Promise<void> {
    try {
      const {needs} = this.#declaration.options;
      if (needs) await this.#rig.need(needs);
      await this.#declaration.run(this.#rig, line => {
        this.#reached = line;
      });
    } catch (error) {
      this.#endedByItself = this.#problems.length === 0;
      if (error instanceof NoShell) await this.#rig.need('Shell').catch(skip => this.stop(skip));
      return this.stop(error);
    }
    const forgotten = this.runningStep;
    // Node reports an unhandled rejection only when the current turn is over.
    await nextTurn();
    this.#endedByItself = this.#problems.length === 0 && forgotten === undefined;
    if (forgotten !== undefined) {
      this.stop(
        new InputError('The scenario returned while this step was running; put "await" before it.'),
        forgotten,
      );
    } else if (this.#scope.unwantedReset !== undefined) {
      this.stop(this.#scope.unwantedReset);
    } else if (this.#scope.steps.steps.length === 0) {
      this.stop(new InputError('No step ran, so nothing was checked; start with "await rig.boot()".'));
    }
  }

  // A step ends at once when its machine fails. A bare promise, such as one for a USB handler's call, does not.
  #watchIdleness(): NodeJS.Timeout {
    let idleSeconds = 0;
    let lastStep: Step | undefined;
    return setInterval(() => {
      const fault = this.#scope.unnoticedFault;
      const newest = this.#scope.steps.steps.at(-1);
      const isIdle = fault !== undefined && newest === lastStep && this.runningStep === undefined;
      lastStep = newest;
      idleSeconds = isIdle ? idleSeconds + 1 : 0;
      if (idleSeconds >= graceSeconds) this.stop(fault);
    }, 1000);
  }

  // While the machines still have their files, which may be what fills the disk.
  #noteHostFault(): void {
    const {status} = this.#verdict();
    if ((status !== 'failed' && status !== 'known') || this.#scope.machines.length === 0) return;
    const {hostFault} = this.#scope;
    if (isDiskFull(tmpdir()))
      this.#note(new HostError(`The temporary folder ${tmpdir()} is full; make room there, or set TMPDIR.`));
    else if (isDiskFull(dirname(this.#timelinePath)))
      this.#note(
        new HostError('The disk with the results is full; make room, or give --out another folder.'),
      );
    else if (hostFault !== undefined && status === 'failed') this.#note(hostFault);
  }

  /** Gives the function that lifts the limit. Waiting for a checkpoint depends on the cache, so it does not count. */
  #limitTime(): () => void {
    const dueMs = fairNow() + this.#timeoutMs;
    const check = (): void => {
      const leftMs = dueMs + this.#scope.sharedWaitMs - fairNow();
      if (leftMs < 1) this.#timeOut();
      else cancel = fairTimeout(Math.max(leftMs, 10), check);
    };
    let cancel = fairTimeout(this.#timeoutMs, check);
    return () => cancel();
  }

  #timeOut(): void {
    const cause = `Timed out after ${formatDuration(this.#timeoutMs)}, the limit for the whole scenario.`;
    const error =
      this.#scope.steps.steps.length === 0
        ? new InputError(`${cause} No step ran; look for a promise that never settles.`)
        : new TimedOut(`${cause} ${this.#scope.explain()}`);
    this.stop(error, this.runningStep);
  }

  #note(error: unknown, step?: Step): void {
    if (this.#problems.some(problem => problem.error === error)) return;
    this.#firstProblemMs ??= performance.now();
    const objects = [['rig', this.#rig], ...this.#scope.vms.map(vm => ['vm', vm])] as [string, unknown][];
    this.#problems.push(describeProblem(error, this.#declaration, step, this.#reached, objects));
  }

  #verdict(): Verdict {
    const verdict = judge(this.#problems, this.#declaration.options.knownIssue);
    const {findings, notes, timeline} = this.#scope;
    const adding = (...lines: (string | undefined)[]): Verdict => ({
      ...verdict,
      message: [verdict.message, ...lines].filter(Boolean).join('\n'),
    });
    if (verdict.status === 'skipped') return verdict;
    if (verdict.status === 'error') return adding(...notes);
    if (verdict.status === 'passed') {
      const caught = this.#scope
        .unexpectedCrashes()
        .map(({message}) => `Note: the scenario caught a crash. ${message}`);
      return adding(...notes, ...caught);
    }
    // A wait for a transfer that timed out has shown them already.
    const transfers = verdict.message.includes('The last transfers:')
      ? undefined
      : timeline.lastTransfers(this.#firstProblemMs ?? 0);
    return adding(...notes, ...findings, transfers);
  }
}
