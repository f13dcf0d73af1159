// The core: one machine starts, runs steps, and stops. All else attaches to it as a Feature.

import {HostError, InputError} from '../base/errors.ts';
import {ShellPrompt} from '../console/shell-prompt.ts';
import {Transcript} from '../console/transcript.ts';
import {Typing} from '../console/typing.ts';
import type {RunStep, StepLog} from '../host/steps.ts';
import type {Workspace} from '../host/workspace.ts';
import type {Platform} from '../platform/platform.ts';
import {doubtsAbout} from '../qemu/extra-arguments.ts';
import {monitorOf} from '../qemu/monitor.ts';
import type {QmpConnection} from '../qemu/qmp.ts';
import type {Control} from '../uefi/control.ts';
import type {Artifacts} from './artifacts.ts';
import type {Checkpoint} from './checkpoints/cache.ts';
import {dropFwCfgCache} from './checkpoints/fw-cfg-cache.ts';
import {resetUhciControllers} from './checkpoints/uhci.ts';
import {Emulator} from './emulator.ts';
import type {Addition, Feature} from './feature.ts';
import {Hardware} from './hardware.ts';
import {Health} from './health.ts';
import type {BootTarget} from './options.ts';
import {ProbeLink} from './probe-link.ts';
import {Resets} from './resets.ts';
import type {MachineSpec} from './spec.ts';

export type FeatureClass<F extends Feature = Feature> = new (machine: Machine) => F;

/** What a machine gets from the scenario that it belongs to. */
export interface MachineContext {
  workspace: Workspace;
  artifacts: Artifacts;
  steps: StepLog;
  features: readonly FeatureClass[];
}

interface Launch {
  checkpoint?: Checkpoint | undefined;
  /** The guest is not to run yet. */
  paused?: boolean;
  /** For making a checkpoint: the file that has the guest's memory, and gets its writes. */
  sharedRam?: string;
}

export class Machine {
  readonly spec: MachineSpec;
  readonly platform: Platform;
  readonly workspace: Workspace;
  readonly artifacts: Artifacts;
  readonly steps: StepLog;
  readonly serial = new Transcript();
  readonly debug = new Transcript();
  readonly typing = {serial: new Typing(this.serial), debug: new Typing(this.debug)};
  readonly prompt = new ShellPrompt(this.serial, text => this.write(text));
  readonly health: Health;
  readonly hardware: Hardware;
  readonly features: readonly Feature[];
  readonly #emulator: Emulator;
  readonly #probe: ProbeLink | undefined;
  readonly #additions: Addition[] = [];
  #target: BootTarget;
  #resets: Resets | undefined;
  /** Of the checkpoint that it has started from, if any. */
  #translatedEarlier: Buffer | undefined;
  #hasUntakenInput = false;
  #starting: Promise<unknown> = Promise.resolve();
  #released: Promise<void> | undefined;

  constructor(spec: MachineSpec, {workspace, artifacts, steps, features}: MachineContext) {
    this.spec = spec;
    this.platform = spec.firmware.platform;
    this.workspace = workspace;
    this.artifacts = artifacts;
    this.steps = steps;
    this.health = new Health(this.platform, this.serial, this.debug, this.prompt, spec.resetLimit);
    this.#emulator = new Emulator(this);
    const {wait} = this;
    const fail = (error: unknown): void => this.health.fail(error as Error);
    this.hardware = new Hardware(spec, artifacts, {
      workspace,
      wait,
      fail,
      blameHost: reason => this.health.blameHost(reason),
      watchLink: (id, mac) => this.features.flatMap(feature => feature.watchLink?.(id, mac) ?? []),
    });
    if (spec.probe) {
      this.#probe = new ProbeLink(this, {
        wait,
        fail,
        beforeConnecting: control => this.#beforeConnecting(control),
        beforeBootOption: control => this.#beforeBootOption(control),
      });
    }
    this.#target = spec.to;
    this.aimAt(spec.to);
    artifacts.record('serial', this.serial);
    artifacts.record('debug', this.debug);
    this.features = features.map(Each => new Each(this));
  }

  /** A step that needs the guest to make progress. */
  readonly wait: RunStep = (title, action, options) => {
    this.#hasUntakenInput = false;
    return this.#step(this.health.progress)(title, action, options);
  };
  /** A step that needs only QEMU, and so works on a guest that has crashed. */
  readonly operate: RunStep = (title, action, options) =>
    this.#step(this.health.life)(title, action, options);

  get qmp(): QmpConnection {
    return started(this.#emulator.qmp);
  }

  get resets(): Resets {
    return started(this.#resets);
  }

  /** Unset with `probe: false`. */
  get control(): Control | undefined {
    return this.#probe?.control;
  }

  /** Whether QEMU is there to be asked. */
  get isRunning(): boolean {
    return this.#released === undefined && this.#emulator.qmp?.isOpen === true;
  }

  /** Whether it has started from a checkpoint. */
  get isRestored(): boolean {
    return this.#translatedEarlier !== undefined;
  }

  /** Under `coverage`, once it has been released: the packed blocks of code that have run since power-on. */
  get translated(): Buffer {
    return Buffer.concat([this.#translatedEarlier ?? Buffer.alloc(0), this.#emulator.translated]);
  }

  /** Whether what the firmware logs now goes to `serial`, and not to `debug`. */
  get isLogOnConsole(): boolean {
    return this.#emulator.isLogOnConsole;
  }

  /** Whether the guest has turned itself off. */
  get poweredOff(): boolean {
    return this.#emulator.poweredOff;
  }

  /** Whether the guest has been given input, and no step has waited for the guest since. */
  get hasUntakenInput(): boolean {
    return this.#hasUntakenInput;
  }

  /** Where the present boot is to go. */
  get target(): BootTarget {
    return this.#target;
  }

  /** The variable store at power-on. */
  get initialVars(): Buffer {
    return this.#additions.findLast(({vars}) => vars)?.vars ?? this.spec.firmware.vars;
  }

  /** What is doubtful in the options, for the scenario's result to say whatever its verdict. */
  get notes(): string[] {
    return [
      ...this.#additions.flatMap(({notes = []}) => notes),
      ...doubtsAbout(this.spec.qemuArgs, this.platform.argumentRules),
    ];
  }

  /** One of those that the machine was made with. */
  feature<F extends Feature>(Wanted: FeatureClass<F>): F {
    return this.features.find(each => each instanceof Wanted) as F;
  }

  /** Sets where the present boot is to go, or the next one if a reset follows. */
  aimAt(target: BootTarget): void {
    this.#target = target;
    this.control?.stopAt(target === 'early' ? target : target === 'probe' ? 'readyToBoot' : undefined);
  }

  /** Call it just before the guest is given keys. `letters` are those of them that it may echo. */
  noteInput(letters: string): void {
    this.catchUp();
    this.typing.serial.note(letters);
    this.typing.debug.note('');
    this.resets.forgetEarlier();
    this.#hasUntakenInput = true;
  }

  /** Sends bytes on the serial line. */
  write(bytes: string | Uint8Array): void {
    this.#emulator.write(bytes);
  }

  /** Reads all that the guest has printed by now. */
  catchUp(): void {
    this.#emulator.catchUp();
  }

  /** Brings `health` up to date with all that the guest has printed. */
  noticeCrashes(): void {
    this.catchUp();
    this.health.flushCrashReports();
  }

  /** Brings `health` up to date with a crash that prints nothing and causes no reset. */
  async noticeExceptionLoop(): Promise<void> {
    if (!this.isRunning || this.health.crash) return;
    const monitor = monitorOf(this.qmp);
    // A QEMU that is ending has its own reason for that.
    if (await this.platform.isInExceptionLoop?.(monitor).catch(() => false))
      this.health.foundInExceptionLoop();
  }

  /** The variable store as it is now, or as the machine left it. */
  async currentVars(): Promise<Buffer> {
    await this.#released?.catch(() => {});
    return this.#emulator.vars;
  }

  /** Places the devices, which makes their disks and sockets, and lets the features add to the machine. */
  install(): Promise<void> {
    return this.#beforeAnyRelease(async () => {
      await this.hardware.install(this.spec.devices);
      for (const feature of this.features) this.#additions.push((await feature.configure?.()) ?? {});
    });
  }

  start(signal: AbortSignal, {checkpoint, paused, sharedRam}: Launch): Promise<void> {
    const ram =
      sharedRam === undefined
        ? checkpoint && {path: checkpoint.ramPath, isShared: false}
        : {path: sharedRam, isShared: true};
    const connect = (qmp: QmpConnection, logPath: string): Promise<unknown> => {
      this.#followResets(qmp);
      this.#resets = new Resets(this, logPath);
      return Promise.all([this.#resets.arm(), this.hardware.start(qmp), this.#probe?.connect(qmp)]);
    };
    const finish = async (): Promise<void> => {
      if (checkpoint !== undefined) this.#resumeFrom(checkpoint);
      if (!paused) await this.qmp.execute('cont');
    };
    return this.#beforeAnyRelease(async () => {
      const probeParts = (await this.#probe?.open()) ?? [];
      const parts = [
        ...probeParts,
        ...this.#additions.flatMap(({parts = []}) => parts),
        ...this.hardware.parts,
      ];
      const flags = this.#additions.flatMap(({flags = []}) => flags);
      await this.#emulator.start(
        {parts, flags, vars: this.initialVars, ram, state: checkpoint?.state, connect, finish},
        signal,
      );
    });
  }

  /** Ends QEMU, and with it every step, now or later. */
  release(reason: unknown = new InputError('The machine has been stopped.')): Promise<void> {
    this.health.end(reason);
    this.#released ??= this.#starting.then(async () => {
      await this.#emulator.stop();
      this.#probe?.close(this.health.life.reason);
      await Promise.all([this.hardware.close(), this.artifacts.close()]);
    });
    return this.#released;
  }

  /** What went wrong in the guest that no step was there to see. */
  verdict(): Error | undefined {
    const crash = this.health.unnoticedCrash(failure => this.steps.failedWith(failure) !== undefined);
    return crash ?? this.features.map(feature => feature.verdict?.()).find(Boolean);
  }

  /** Tells the features of a failure before its step, or `stop()`, rejects with it. */
  async reportFailure(failure: unknown): Promise<void> {
    for (const feature of this.features) await feature.stepFailed?.(failure);
  }

  /** A release waits for this work, so that it finds all which there is to clear away. */
  #beforeAnyRelease(work: () => Promise<void>): Promise<void> {
    const done = work();
    this.#starting = done.catch(() => {});
    return done;
  }

  #step(signal: AbortSignal): RunStep {
    return async (title, action, {timeout = this.spec.timeout, explain, isTransient, isInput} = {}) => {
      this.#hasUntakenInput ||= isInput === true;
      const explainAll = (): string =>
        [explain?.().trimEnd(), this.health.explain()].filter(Boolean).join('\n');
      try {
        return await this.steps.run(title, action, {timeout, signal, explain: explainAll, isTransient});
      } catch (error) {
        await this.reportFailure(error);
        throw error;
      } finally {
        this.health.stepEnded();
      }
    };
  }

  #resumeFrom(checkpoint: Checkpoint): void {
    for (const port of ['serial', 'debug'] as const)
      if (checkpoint[port].length > 0) this[port].push(checkpoint[port]);
    this.#translatedEarlier = checkpoint.translated;
    this.control?.resume(checkpoint.mailbox);
  }

  #followResets(qmp: QmpConnection): void {
    const {control} = this;
    qmp.on('SHUTDOWN', ({guest}) => guest === true && control?.forget('The guest turned the machine off.'));
    qmp.on('RESET', ({guest}) => {
      this.#emulator.wasReset();
      this.prompt.wasReset();
      control?.forget('The machine was reset.');
      // A reset that the scenario did not ask for leads wherever the firmware likes.
      if (guest === true && !control?.hasStopAhead) this.aimAt('power-on');
      this.hardware.reset();
      this.health.wasReset(guest === true);
    });
  }

  async #beforeConnecting(control: Control): Promise<void> {
    const {guest} = control;
    await guest.quietly(async () => {
      if (this.isRestored) await dropFwCfgCache(guest);
      if (this.spec.usbController === 'uhci') await resetUhciControllers(guest);
    });
    for (const feature of this.features) await feature.beforeConnecting?.(control);
    await this.hardware.ready();
  }

  async #beforeBootOption(control: Control): Promise<void> {
    this.catchUp();
    for (const feature of this.features) await feature.beforeBootOption?.(control);
  }
}

function started<T>(value: T | undefined): T {
  if (value === undefined) throw new HostError('QEMU has not started.');
  return value;
}
