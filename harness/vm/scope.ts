// The machines of one scenario, or of one call of boot() outside the runner.

import {mkdir} from 'node:fs/promises';
import {resolve} from 'node:path';
import {isDeepStrictEqual} from 'node:util';
import type {UnitTest} from '../applications/unit-test-report.ts';
import {UnitTests} from '../applications/unit-tests.ts';
import {ofCurrentCase, withCurrentCase} from '../base/current-case.ts';
import {HostError, InputError, messageOf, Skip} from '../base/errors.ts';
import {codeOf, type MachineCode} from '../coverage/machine-code.ts';
import {findWrongFiles} from '../debug/wrong-files.ts';
import {fairNow} from '../host/fair-time.ts';
import {StepLog} from '../host/steps.ts';
import {warn} from '../host/warn.ts';
import {Workspace} from '../host/workspace.ts';
import {validate} from '../input/validate.ts';
import {Artifacts} from '../machine/artifacts.ts';
import {CheckpointCache} from '../machine/checkpoints/cache.ts';
import {chooseStart, type Start} from '../machine/checkpoints/checkpoints.ts';
import {letGuestTakeInput} from '../machine/last-input.ts';
import {type FeatureClass, Machine} from '../machine/machine.ts';
import {type BootOptions, bootOptionsSchema, type Settings, settingsIn} from '../machine/options.ts';
import {type CommonChoices, resolveSpec} from '../machine/spec.ts';
import {reachTarget} from '../machine/targets.ts';
import {Timeline} from '../machine/timeline.ts';
import type {Quirk} from '../oracle/model/model.ts';
import {TrafficOracle} from '../oracle/traffic-oracle.ts';
import type {Driver} from '../uefi/drivers.ts';
import {standardFeatures} from './features.ts';
import {GivenDrivers} from './given-drivers.ts';
import {examine, FindingsInErrors} from './post-mortem.ts';
import {createVm, type Vm} from './vm.ts';

export interface ScopeOptions extends CommonChoices {
  /** What the scenario's relative paths start from. Without it, the scope shares the process's workspace. */
  baseDir?: string | undefined;
  artifactsDir: string;
  /** Fails every running and later step with its reason. */
  signal?: AbortSignal | undefined;
  /** Whether the owner shows `findings`. If not, a crash trace goes into the error's message. */
  showsFindings?: boolean | undefined;
  /** Whether the owner waits for new checkpoints to be written before the process ends. If not, `stop()` does. */
  ownerAwaitsCache?: boolean | undefined;
}

/** How one machine started, for results.json. Beside `to` it has the settings that are not at their default. */
export interface MachineRecord extends Omit<Start, 'checkpoint'>, Settings {
  accelerator: string;
  drivers: GivenDrivers['activity'];
}

/** Where one machine differs from the others of its scope. */
interface Apart {
  workspace?: Workspace;
  /** In place of those of the run and of the options. */
  drivers?: readonly Driver[] | undefined;
  features?: readonly FeatureClass[] | undefined;
}

export class Scope {
  readonly steps = new StepLog();
  readonly timeline = new Timeline();
  /** What was found on the machines after a failure. */
  readonly findings: string[] = [];
  /** The machines that the scenario has been given. */
  readonly vms: Vm[] = [];
  /** By failure: the scenario's own files that are to blame for it, in sentences. */
  readonly wrongFiles = new Map<unknown, string[]>();
  readonly #examinations = new Map<Machine, Promise<void>>();
  readonly #options: ScopeOptions;
  readonly #workspace: Workspace;
  readonly #machines: Machine[] = [];
  readonly #starts = new Map<Machine, Omit<Start, 'checkpoint'>>();
  readonly #quirks = new Map<string, Quirk>();
  readonly #apart: Workspace[] = [];
  readonly #judged = new Set<Machine>();
  #isClosed = false;
  readonly #sharedWaits: {startMs: number; endMs?: number}[] = [];

  constructor(options: ScopeOptions) {
    this.#options = options;
    this.#workspace = options.baseDir === undefined ? Workspace.current : new Workspace(options.baseDir);
    options.signal?.addEventListener('abort', () => {
      for (const machine of this.#machines) machine.health.end(options.signal?.reason);
    });
  }

  /** The scope of the running scenario. */
  static get current(): Scope | undefined {
    return ofCurrentCase(Scope);
  }

  /** That, or outside the runner a new one, whose artifacts are temporary unless a folder is given. */
  static currentOrNew(artifactsDir?: string): Scope {
    return (
      Scope.current ?? new Scope({artifactsDir: resolve(artifactsDir ?? Workspace.current.file('artifacts'))})
    );
  }

  get machines(): MachineRecord[] {
    return [...this.#starts].map(([machine, start]) => ({
      to: machine.spec.to,
      ...settingsIn(machine.spec, ({byDefault}, value) => !isDeepStrictEqual(value, byDefault)),
      accelerator: machine.spec.qemu.accelerator,
      ...start,
      drivers: machine.feature(GivenDrivers).activity,
    }));
  }

  /** Under `coverage`, once the scope has been closed. */
  get codeThatRan(): MachineCode[] {
    const measured = this.#machines.filter(({spec}) => spec.coverage);
    return measured.map(machine => codeOf(machine, this.#options.firmware?.sha256));
  }

  /** What is doubtful in the options of any machine. */
  get notes(): string[] {
    return [...new Set(this.#machines.flatMap(machine => machine.notes))];
  }

  /** Those of edk2's framework that any machine has reported. */
  get unitTests(): UnitTest[] {
    return this.#machines.flatMap(machine => machine.feature(UnitTests).tests);
  }

  get artifacts(): string[] {
    return this.#machines.flatMap(machine => machine.artifacts.written);
  }

  /** The quirks that the oracle has seen on any machine, in the order of their names. */
  get quirks(): Quirk[] {
    const onWire = this.#machines
      .flatMap(({features}) => features)
      .flatMap(feature => (feature instanceof TrafficOracle ? feature.quirks : []));
    return [...new Set([...this.#quirks.values(), ...onWire])].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  noteQuirk(quirk: Quirk): void {
    this.#quirks.set(quirk.name, quirk);
  }

  /** Makes this the current scope while `action` runs. Only one scope in a process can be current at a time. */
  run<T>(action: () => T): T {
    return withCurrentCase([this, this.#workspace], action);
  }

  /** A machine that finds its disks, devices and MAC addresses as no other has left them. `drivers` replace those of the run. */
  bootApart(given: BootOptions, drivers?: readonly Driver[]): Promise<Vm> {
    const workspace = new Workspace(this.#workspace.baseDir);
    this.#apart.push(workspace);
    return this.boot(given, {workspace, drivers});
  }

  async boot(given: BootOptions = {}, own: Apart = {}): Promise<Vm> {
    const machine = await this.#start(given, false, own);
    try {
      await reachTarget(machine);
    } catch (error) {
      await this.#examine(machine, error);
      await machine.release().catch(() => {});
      throw error;
    }
    const vm = createVm(machine, () => this.#stop(machine));
    this.vms.push(vm);
    return vm;
  }

  /** A machine whose QEMU is up, and paused before its first instruction. */
  prepare(given: BootOptions, features?: readonly FeatureClass[]): Promise<Machine> {
    return this.#start({...given, cold: true}, true, {features});
  }

  #start(given: BootOptions, paused: boolean, own: Apart): Promise<Machine> {
    return this.steps.run(
      'starting QEMU',
      async signal => {
        const machine = await this.#assemble(validate(bootOptionsSchema, given, 'boot()'), own);
        try {
          await machine.install();
          if (!this.#options.showsFindings) machine.notes.forEach(warn);
          const {checkpoint, ...start} = await this.awaitShared(chooseStart(machine, standardFeatures));
          this.#starts.set(machine, start);
          await machine
            .start(AbortSignal.any([signal, machine.health.life]), {checkpoint, paused})
            .finally(checkpoint?.release);
        } catch (error) {
          await machine.release().catch(() => {});
          throw error;
        }
        return machine;
      },
      {signal: this.#options.signal},
    );
  }

  /** Waits for work that serves the whole run, such as making a checkpoint. It is not on the scenario's clock. */
  async awaitShared<T>(work: Promise<T>): Promise<T> {
    const wait: {startMs: number; endMs?: number} = {startMs: fairNow()};
    this.#sharedWaits.push(wait);
    return work.finally(() => {
      wait.endMs = fairNow();
    });
  }

  /** For how long, so far, the scenario has been in `awaitShared()`. */
  get sharedWaitMs(): number {
    let [totalMs, countedUpToMs] = [0, 0];
    for (const {startMs, endMs = fairNow()} of this.#sharedWaits) {
      totalMs += Math.max(0, endMs - Math.max(startMs, countedUpToMs));
      countedUpToMs = Math.max(countedUpToMs, endMs);
    }
    return totalMs;
  }

  /** The crashes up to now that no step has waited for, including those whose error the scenario has caught. */
  unexpectedCrashes(): Error[] {
    for (const machine of this.#machines) machine.noticeCrashes();
    return this.#machines.flatMap(({health}) => health.unexpectedCrashes);
  }

  get unwantedReset(): Error | undefined {
    return this.#machines.map(({health}) => health.unwantedReset).find(Boolean);
  }

  /** What the newest machine is doing. */
  explain(): string {
    return this.#machines.at(-1)?.health.explain() ?? '';
  }

  /** What has ended a machine or crashed its guest, and is known to no step. */
  get unnoticedFault(): Error | undefined {
    const wasReported = (error: Error): boolean => this.steps.failedWith(error) !== undefined;
    for (const {health} of this.#machines.filter(machine => !this.#judged.has(machine))) {
      const {reason} = health.life;
      const fault =
        reason instanceof HostError && !wasReported(reason) ? reason : health.unnoticedCrash(wasReported);
      if (fault !== undefined) return fault;
    }
    return undefined;
  }

  /** Why a failure would say nothing of the firmware. */
  get hostFault(): HostError | undefined {
    return this.#machines.find(({health}) => health.hostFault)?.health.hostFault;
  }

  /** Takes a last look at the machines that still run. */
  async examine(failure: unknown): Promise<void> {
    for (const machine of this.#machines) await this.#examine(machine, failure);
  }

  #examine(machine: Machine, failure: unknown): Promise<void> {
    const work = async (): Promise<void> => {
      if ([Skip, InputError, HostError].some(kind => failure instanceof kind)) return;
      const {causes, notes} = await findWrongFiles(machine, failure);
      // As for a time-out's message, the newest machine is taken to be the one that was waited for.
      const isToBlame = causes.length > 0 && machine === this.#machines.findLast(each => each.isRunning);
      if (isToBlame) this.wrongFiles.set(failure, causes);
      this.findings.push(...[...(isToBlame ? [] : causes), ...notes].map(note => `Note: ${note}`));
      this.findings.push(...(await examine(machine, failure)));
      // A wait for a request that timed out has shown them already.
      this.findings.push(...machine.hardware.lastRequests.filter(text => !messageOf(failure).includes(text)));
    };
    const examination = this.#examinations.get(machine) ?? work();
    this.#examinations.set(machine, examination);
    return examination;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const outcomes = await Promise.allSettled(this.#machines.map(machine => this.#stop(machine)));
    const own = this.#options.baseDir === undefined ? [] : [this.#workspace];
    await Promise.all([...own, ...this.#apart].map(workspace => workspace.remove()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #assemble(
    given: BootOptions,
    {workspace = this.#workspace, drivers, features}: Apart,
  ): Promise<Machine> {
    const {artifactsDir, signal, showsFindings} = this.#options;
    const [spec] = await Promise.all([
      resolveSpec(given, this.#options, workspace.baseDir),
      mkdir(artifactsDir, {recursive: true}),
    ]);
    signal?.throwIfAborted();
    if (this.#isClosed) throw new InputError('The scenario has ended; put "await" before boot().');
    const machine = new Machine(drivers ? {...spec, drivers} : spec, {
      workspace,
      artifacts: new Artifacts(artifactsDir, this.#machines.length + 1, this.timeline),
      steps: this.steps,
      features: features ?? (showsFindings ? standardFeatures : [...standardFeatures, FindingsInErrors]),
    });
    this.#machines.push(machine);
    return machine;
  }

  async #stop(machine: Machine): Promise<void> {
    await letGuestTakeInput(machine);
    await machine.feature(UnitTests).letReportEnd();
    machine.noticeCrashes();
    await machine.noticeExceptionLoop();
    const unnoticed = machine.health.crash && machine.verdict();
    if (unnoticed)
      await (this.#options.showsFindings
        ? this.#examine(machine, unnoticed)
        : machine.reportFailure(unnoticed));
    await Promise.all([machine.release(), this.#options.ownerAwaitsCache || CheckpointCache.written()]);
    if (this.#judged.has(machine)) return;
    this.#judged.add(machine);
    const failure = machine.verdict();
    if (failure !== undefined) throw failure;
  }
}
