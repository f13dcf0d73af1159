// The machines of one scenario, or of one call of boot() outside the runner.

import {AsyncLocalStorage} from 'node:async_hooks';
import {mkdir} from 'node:fs/promises';
import {isAbsolute, resolve} from 'node:path';
import {HostError, InputError, Skip} from '../base/errors.ts';
import {findWrongFiles} from '../debug/wrong-files.ts';
import {fairNow} from '../host/fair-time.ts';
import {StepLog} from '../host/steps.ts';
import {warn} from '../host/warn.ts';
import {Workspace} from '../host/workspace.ts';
import {InputLog} from '../input/host-files.ts';
import {validate} from '../input/validate.ts';
import {Artifacts} from '../machine/artifacts.ts';
import {CheckpointCache} from '../machine/checkpoints/cache.ts';
import {chooseStart, type Start} from '../machine/checkpoints/checkpoints.ts';
import {letGuestTakeInput} from '../machine/last-input.ts';
import {Machine, type Surroundings} from '../machine/machine.ts';
import {type BootOptions, bootOptionsSchema} from '../machine/options.ts';
import type {Preparation} from '../machine/preparation.ts';
import {reachTarget} from '../machine/targets.ts';
import {Timeline} from '../machine/timeline.ts';
import type {Quirk} from '../oracle/model/model.ts';
import {type Firmware, type FirmwareChoice, findFirmware} from '../platform/firmware.ts';
import {findQemu} from '../qemu/binary.ts';
import {type Driver, readDriver} from '../uefi/drivers.ts';
import {addTrace, examine} from './post-mortem.ts';
import {createVm, type Vm} from './vm.ts';

export interface ScopeOptions {
  /** What the scenario's relative paths start from. Without it, the scope shares the process's workspace. */
  baseDir?: string | undefined;
  artifactsDir: string;
  defaults?: BootOptions | undefined;
  /** The firmware that `defaults` names, if it has been read already. */
  firmware?: Firmware | undefined;
  /** For every machine. */
  drivers?: readonly Driver[] | undefined;
  ipxe?: string | undefined;
  /** Fails every running and later step with its reason. */
  signal?: AbortSignal | undefined;
  /** Whether the owner shows `findings`. If not, a crash trace goes into the error's message. */
  showsFindings?: boolean | undefined;
  /** Whether the owner waits for new checkpoints to be written before the process ends. If not, `stop()` does. */
  ownerAwaitsCache?: boolean | undefined;
}

/** How one machine started, for results.json. */
export interface MachineRecord extends Omit<Start, 'checkpoint'> {
  to: string;
  accelerator: string;
  drivers: Preparation['driverActivity'];
}

const current = new AsyncLocalStorage<Scope>();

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
  readonly #starts = new Map<Machine, Omit<MachineRecord, 'drivers'>>();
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
    return current.getStore();
  }

  /** That, or outside the runner a new one, whose artifacts are temporary unless a folder is given. */
  static currentOrNew(artifactsDir?: string): Scope {
    return (
      Scope.current ?? new Scope({artifactsDir: resolve(artifactsDir ?? Workspace.current.file('artifacts'))})
    );
  }

  get machines(): MachineRecord[] {
    return [...this.#starts].map(([{preparation}, start]) => ({
      ...start,
      drivers: preparation.driverActivity,
    }));
  }

  /** What is doubtful in the options of any machine. */
  get notes(): string[] {
    return [...new Set(this.#machines.flatMap(machine => machine.notes))];
  }

  get artifacts(): string[] {
    return this.#machines.flatMap(machine => machine.artifacts.written);
  }

  /** Those that the oracle's twin has seen on any machine, by name. */
  get quirks(): Quirk[] {
    const all = new Map(this.#machines.flatMap(machine => [...machine.quirks]));
    return [...all.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  run<T>(action: () => T): T {
    return current.run(this, () => this.#workspace.run(action));
  }

  /** A machine that finds its disks, devices and MAC addresses as no other has left them. `drivers` replace those of the run. */
  bootApart(given: BootOptions, drivers?: readonly Driver[]): Promise<Vm> {
    const workspace = new Workspace(this.#workspace.baseDir);
    this.#apart.push(workspace);
    return workspace.run(() => this.boot(given, {workspace, ...(drivers && {drivers})}));
  }

  async boot(given: BootOptions = {}, own: Partial<Surroundings> = {}): Promise<Vm> {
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
  prepare(given: BootOptions): Promise<Machine> {
    return this.#start({...given, cold: true}, true, {});
  }

  #start(given: BootOptions, paused: boolean, own: Partial<Surroundings>): Promise<Machine> {
    return this.steps.run(
      'starting QEMU',
      async signal => {
        const machine = await this.#assemble(validate(bootOptionsSchema, given, 'boot()'), own);
        try {
          await machine.install();
          if (!this.#options.showsFindings) machine.notes.forEach(warn);
          const {checkpoint, ...start} = await this.awaitShared(chooseStart(machine));
          this.#starts.set(machine, {
            to: machine.target,
            accelerator: machine.surroundings.qemu.accelerator,
            ...start,
          });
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

  async #assemble(given: BootOptions, overrides: Partial<Surroundings>): Promise<Machine> {
    const {defaults = {}, artifactsDir, signal} = this.#options;
    const stated = Object.entries(given).filter(([, value]) => value !== undefined);
    const options: BootOptions = {...defaults, ...Object.fromEntries(stated)};
    // A variable store that was chosen for one firmware is not meant for another.
    if (given.firmware !== undefined) options.vars = given.vars;
    const [firmware] = await Promise.all([this.#firmware(options), mkdir(artifactsDir, {recursive: true})]);
    const qemu = await findQemu(firmware);
    const {baseDir} = this.#workspace;
    const own = await Promise.all((options.drivers ?? []).map(each => readDriver(each, baseDir)));
    const drivers = [...(this.#options.drivers ?? []), ...own];
    if (options.probe === false && (drivers.length > 0 || options.to === 'probe' || options.to === 'early')) {
      throw new InputError(
        `${drivers.length > 0 ? 'Loading a driver' : `Booting to "${options.to}"`} needs the probe; remove "probe: false".`,
      );
    }
    signal?.throwIfAborted();
    if (this.#isClosed) throw new InputError('The scenario has ended; put "await" before boot().');

    const number = this.#machines.length + 1;
    const artifacts = new Artifacts(artifactsDir, number, this.timeline);
    const machine = new Machine(options, {
      qemu,
      firmware,
      drivers,
      ipxe: this.#options.ipxe,
      artifacts,
      workspace: this.#workspace,
      steps: this.steps,
      ...overrides,
    });
    if (!this.#options.showsFindings) machine.onFailure = failure => addTrace(machine, failure);
    this.#machines.push(machine);
    return machine;
  }

  async #firmware({firmware, vars}: FirmwareChoice): Promise<Firmware> {
    const {defaults = {}, firmware: known} = this.#options;
    if (known !== undefined && firmware === defaults.firmware && vars === defaults.vars) return known;
    const absolute = (path?: string): string | undefined => path && resolve(this.#workspace.baseDir, path);
    const found = await findFirmware({firmware: absolute(firmware), vars: absolute(vars)});
    // What lies beside the scenario is one of its inputs; the run's firmware and the system's are not.
    if (firmware && !isAbsolute(firmware)) InputLog.current?.note(found.path);
    if (!isAbsolute(vars ?? firmware ?? '/')) InputLog.current?.note(found.varsPath);
    return found;
  }

  async #stop(machine: Machine): Promise<void> {
    await letGuestTakeInput(machine);
    machine.noticeCrashes();
    const unnoticed = machine.health.crash && machine.verdict();
    if (unnoticed) await (machine.onFailure?.(unnoticed) ?? this.#examine(machine, unnoticed));
    await Promise.all([machine.release(), this.#options.ownerAwaitsCache || CheckpointCache.written()]);
    if (this.#judged.has(machine)) return;
    this.#judged.add(machine);
    const failure = machine.verdict();
    if (failure !== undefined) throw failure;
  }
}
