// The life of one QEMU: setting it up, giving it steps, and clearing it away.

import {readFileSync} from 'node:fs';
import {readFile, rm, writeFile} from 'node:fs/promises';
import {parseSize} from '../../images/size.ts';
import type {Duration} from '../base/duration.ts';
import {FirmwareFailure, HostError, InputError} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import {ShellPrompt} from '../console/shell-prompt.ts';
import {Transcript, transcriptLimit} from '../console/transcript.ts';
import {Typing} from '../console/typing.ts';
import {fairTimeout} from '../host/fair-time.ts';
import type {RunStep, StepLog} from '../host/steps.ts';
import type {Workspace} from '../host/workspace.ts';
import type {NvramDeclaration} from '../nvram/declaration.ts';
import type {Quirk} from '../oracle/model/model.ts';
import type {Firmware} from '../platform/firmware.ts';
import {resetLog} from '../platform/triple-fault.ts';
import {BootPlan} from '../policy/boot-plan.ts';
import {missingOptionFiles} from '../policy/option-files.ts';
import {checkPolicyFits} from '../policy/policy.ts';
import type {Qemu} from '../qemu/binary.ts';
import {doubtsAbout, explainArguments} from '../qemu/extra-arguments.ts';
import {FollowedFile} from '../qemu/followed-file.ts';
import {loadState} from '../qemu/migration.ts';
import {skipIfDeviceIsMissing} from '../qemu/optional-devices.ts';
import {addPart, type Part} from '../qemu/parts.ts';
import {describeExit, QemuProcess} from '../qemu/process.ts';
import type {QmpConnection} from '../qemu/qmp.ts';
import type {Control} from '../uefi/control.ts';
import type {Driver} from '../uefi/drivers.ts';
import type {Artifacts} from './artifacts.ts';
import type {Checkpoint} from './checkpoints/cache.ts';
import {commandLineOf} from './command-line.ts';
import {Hardware} from './hardware.ts';
import {Health} from './health.ts';
import type {BootOptions, BootTarget} from './options.ts';
import {pace} from './pacing.ts';
import {Preparation} from './preparation.ts';
import {ProbeLink} from './probe-link.ts';
import {followEvents} from './qemu-events.ts';
import {Resets} from './resets.ts';

export interface Surroundings {
  qemu: Qemu;
  firmware: Firmware;
  drivers: readonly Driver[];
  /** The run's iPXE, beside which a crash trace looks for symbols. */
  ipxe?: string | undefined;
  workspace: Workspace;
  artifacts: Artifacts;
  steps: StepLog;
}

interface Launch {
  checkpoint?: Checkpoint | undefined;
  /** The guest is not to run yet. */
  paused?: boolean;
  /** For making a checkpoint: the file that has the guest's memory, and gets its writes. */
  sharedRam?: string;
}

export class Machine {
  readonly options: BootOptions;
  readonly artifacts: Artifacts;
  readonly steps: StepLog;
  readonly serial = new Transcript();
  readonly debug = new Transcript();
  readonly typing = {serial: new Typing(this.serial), debug: new Typing(this.debug)};
  readonly prompt = new ShellPrompt(this.serial, text => this.write(text));
  readonly health: Health;
  readonly hardware: Hardware;
  /** Set once the guest has turned itself off. */
  poweredOff = false;
  /** A failed step waits for this before it rejects. */
  onFailure: ((failure: unknown) => Promise<void>) | undefined;
  readonly surroundings: Surroundings;
  readonly preparation = new Preparation(this);
  #lastVars: Buffer | undefined;
  readonly memoryMiB: number;
  /** What is doubtful in the options, for the scenario's result to say whatever its verdict. */
  readonly notes: string[] = [];
  /** Those that the oracle's twin has seen, by name. */
  readonly quirks = new Map<string, Quirk>();
  #target: BootTarget = 'shell';
  readonly #probe: ProbeLink | undefined;
  #parts: readonly Part[] = [];
  #outputs: FollowedFile[] = [];
  readonly #varsPath: string;
  #process: QemuProcess | undefined;
  #resets: Resets | undefined;
  #hasUntakenInput = false;
  #starting: Promise<unknown> = Promise.resolve();
  #released: Promise<void> | undefined;

  constructor(options: BootOptions, surroundings: Surroundings) {
    this.options = options;
    this.surroundings = surroundings;
    const {artifacts, workspace} = surroundings;
    const {to = 'shell', memory = '256M', e1000Rom} = options;
    this.#varsPath = workspace.file('vars.fd');
    this.memoryMiB = Math.ceil(parseSize(memory) / 2 ** 20);
    this.artifacts = artifacts;
    this.steps = surroundings.steps;
    this.health = new Health(this.serial, this.debug, this.prompt, options.resetLimit ?? 3);
    const {wait} = this;
    const fail = (error: unknown): void => this.health.fail(error as Error);
    this.hardware = new Hardware(options.usbController ?? 'xhci', artifacts, {
      workspace,
      wait,
      fail,
      excuse: reason => this.health.excuse(reason),
      e1000Rom,
    });
    if (options.probe !== false) {
      const note = artifacts.track('uefi');
      const log = (line: string): void => {
        artifacts.log('uefi.log', line);
        note(line);
      };
      this.#probe = new ProbeLink(workspace.file('mailbox'), {
        wait,
        fail,
        log,
        prepare: guest => this.preparation.prepare(guest),
        inspect: control => {
          this.catchUp();
          return this.preparation.inspect(control);
        },
      });
    }
    this.target = to;
    artifacts.record('serial', this.serial);
    artifacts.record('debug', this.debug);
  }

  /** A step that needs the guest to make progress. */
  readonly wait: RunStep = (title, action, options) => {
    this.#hasUntakenInput = false;
    return this.#step(this.health.progress)(title, action, options);
  };
  /** A step that needs only QEMU, and so works on a guest that has crashed. */
  readonly act: RunStep = (title, action, options) => this.#step(this.health.life)(title, action, options);

  /** For a step that states none. */
  get timeout(): Duration {
    return this.options.timeout ?? '60s';
  }

  get qmp(): QmpConnection {
    if (this.#process === undefined) throw new HostError('QEMU has not started.');
    return this.#process.qmp;
  }

  get resets(): Resets {
    if (this.#resets === undefined) throw new HostError('QEMU has not started.');
    return this.#resets;
  }

  /** Whether the guest has been given input, and no step has waited for the guest since. */
  get hasUntakenInput(): boolean {
    return this.#hasUntakenInput;
  }

  /** Call it just before the guest is given keys. `letters` are those of them that it may echo. */
  noteInput(letters: string): void {
    this.catchUp();
    this.typing.serial.note(letters);
    this.typing.debug.note('');
    this.resets.forgetEarlier();
    this.#hasUntakenInput = true;
  }

  /** Whether QEMU is there to be asked. */
  get isRunning(): boolean {
    return this.#released === undefined && this.#process?.qmp.isOpen === true;
  }

  write(bytes: string | Uint8Array): void {
    this.#process?.stdin.write(bytes);
  }

  get control(): Control | undefined {
    return this.#probe?.control;
  }

  get drivers(): readonly Driver[] {
    return this.surroundings.drivers;
  }

  /** Where the present boot is to go. */
  get target(): BootTarget {
    return this.#target;
  }

  set target(to: BootTarget) {
    this.#target = to;
    if (this.control) this.control.stopAt = to === 'early' ? to : to === 'probe' ? 'readyToBoot' : undefined;
  }

  /** The variable store at power-on. */
  get vars(): Buffer {
    return this.preparation.plan?.vars ?? this.surroundings.firmware.vars;
  }

  /** The variable store as it is now, or as the machine left it. */
  async currentVars(): Promise<Buffer> {
    await this.#released?.catch(() => {});
    return this.#lastVars ?? readFileSync(this.#varsPath);
  }

  /** Places the devices, which makes their disks and sockets, and works out the variables unless they are given. */
  install(vars?: Buffer): Promise<void> {
    const work = async (): Promise<void> => {
      await this.hardware.install(this.options.devices ?? []);
      checkPolicyFits(this.options, this.hardware.devices);
      this.preparation.plan = vars === undefined ? await BootPlan.of(this) : new BootPlan(vars);
      if (vars !== undefined) return;
      const {nvram = {}, qemuArgs = []} = this.options;
      const missing = await missingOptionFiles(
        nvram as NvramDeclaration,
        this.hardware.devices,
        this.surroundings.workspace,
      );
      this.notes.push(...missing, ...doubtsAbout(qemuArgs));
    };
    return this.#settingUp(work());
  }

  start(signal: AbortSignal, how: Launch): Promise<void> {
    const explain = (error: unknown): never => {
      if (!(error instanceof HostError)) throw error;
      const lines = explainArguments(
        this.options.qemuArgs ?? [],
        error.message,
        this.surroundings.workspace.baseDir,
      );
      throw lines.length === 0 ? error : new HostError([error.message, ...lines].join('\n'));
    };
    const started = this.#start(signal, how).catch(error => skipIfDeviceIsMissing(this.#parts, error));
    return this.#settingUp(started.catch(explain));
  }

  #settingUp(work: Promise<void>): Promise<void> {
    this.#starting = work.catch(() => {});
    return work;
  }

  /** Ends QEMU, and with it every step, now or later. */
  release(reason: unknown = new InputError('The machine has been stopped.')): Promise<void> {
    this.health.end(reason);
    this.#released ??= this.#release();
    return this.#released;
  }

  /** What went wrong in the guest that no step was there to see. */
  verdict(): Error | undefined {
    const crash = this.health.unnoticedCrash(failure => this.steps.failedWith(failure) !== undefined);
    const {findings} = this.hardware;
    if (crash !== undefined || findings.length === 0 || this.options.oracle === false) return crash;
    const shown = findings.slice(0, 10).map(finding => `  ${finding}`);
    if (findings.length > shown.length) shown.push(`  and ${findings.length - shown.length} more`);
    return new FirmwareFailure(`The oracle found fault with the guest's traffic:\n${shown.join('\n')}`);
  }

  #step(signal: AbortSignal): RunStep {
    return async (title, action, {timeout = this.timeout, explain, isTransient, isInput} = {}) => {
      this.#hasUntakenInput ||= isInput === true;
      const explainAll = (): string =>
        [explain?.().trimEnd(), this.health.explain()].filter(Boolean).join('\n');
      try {
        return await this.steps.run(title, action, {timeout, signal, explain: explainAll, isTransient});
      } catch (error) {
        await this.onFailure?.(error);
        throw error;
      } finally {
        this.health.stepEnded();
      }
    };
  }

  async #start(signal: AbortSignal, {checkpoint, paused, sharedRam}: Launch): Promise<void> {
    signal.throwIfAborted();
    const {qemu} = this.surroundings;
    const {qemuArgs = []} = this.options;
    const [serial, debug] = [this.#follow('serial'), this.#follow('debug')];
    await writeFile(this.#varsPath, this.vars);
    const ram =
      sharedRam === undefined
        ? checkpoint && {path: checkpoint.ramPath, isShared: false}
        : {path: sharedRam, isShared: true};
    const files = {ram, varsPath: this.#varsPath, debugPath: debug.path};
    const {parts, flags, restoring} = commandLineOf(this, files, (await this.#probe?.open()) ?? []);
    this.#parts = parts;
    await writeFile(
      this.artifacts.path('qemu-command.txt'),
      `${[qemu.path, ...flags].map(shellWord).join(' ')}\n`,
    );

    const log = resetLog(qemuArgs, this.surroundings.workspace.file('qemu-log'));
    const process = await QemuProcess.start(
      qemu.path,
      [...(checkpoint ? restoring.flags : flags), ...log.flags],
      serial.fd,
      signal,
    );
    this.#process = process;
    followEvents(this, process);
    this.#resets = new Resets(this, log.path);
    const {qmp, exited} = process;
    const setUp = async (): Promise<void> => {
      await Promise.all([
        pace(process, parts, qemuArgs, () => this.#giveUp(process)),
        this.resets.arm(),
        this.hardware.start(qmp),
        this.#probe?.connect(qmp),
        checkpoint && loadState(qmp, checkpoint.state, signal),
      ]);
      if (checkpoint !== undefined) {
        for (const part of restoring.late) await addPart(qmp, part);
        for (const port of ['serial', 'debug'] as const)
          if (checkpoint[port].length > 0) this[port].push(checkpoint[port]);
        this.preparation.isRestored = true;
        this.control?.resume(checkpoint.mailbox);
      }
      if (!paused) await qmp.execute('cont');
    };
    // If QEMU is on its way out, its own words say more than the command that failed.
    const exit = await Promise.race([
      setUp().catch(error => (qmp.isOpen ? Promise.reject(error) : exited)),
      exited,
    ]);
    if (exit !== undefined) throw new HostError(`QEMU would not start: it ${describeExit(exit)}`);
  }

  #giveUp(process: QemuProcess): void {
    this.health.end(new HostError('QEMU was stopped by a signal (SIGSTOP), and not continued.'));
    process.kill();
  }

  async #release(): Promise<void> {
    await this.#starting;
    // QEMU caches an overlay's tables, so it is asked to quit; the kill is for one that no longer answers.
    const process = this.#process;
    if (process !== undefined) {
      const cancelKill = fairTimeout(3000, process.kill);
      process.qmp.execute('quit').catch(() => {});
      await process.exited;
      cancelKill();
      process.qmp.close();
    }
    for (const output of this.#outputs) output.close();
    this.#lastVars = await readFile(this.#varsPath).catch(() => undefined);
    this.#probe?.close(this.health.life.reason);
    await Promise.all(
      [this.#varsPath, ...this.#outputs.map(({path}) => path)].map(path => rm(path, {force: true})),
    );
    await Promise.all([this.hardware.close(), this.artifacts.close()]);
  }

  #follow(port: 'serial' | 'debug'): FollowedFile {
    const path = this.surroundings.workspace.file(port);
    const output = new FollowedFile(path, bytes => this[port].push(bytes), transcriptLimit);
    this.#outputs.push(output);
    return output;
  }

  /** Brings `health` up to date with all that the guest has printed. */
  noticeCrashes(): void {
    this.catchUp();
    this.health.flushCrashReports();
  }

  /** Reads all that the guest has printed by now. */
  catchUp(): void {
    for (const output of this.#outputs) output.catchUp();
  }
}
