// The life of one QEMU: setting it up, watching it, and clearing it away.
import {once} from 'node:events';
import {rm, writeFile} from 'node:fs/promises';
import type {Socket} from 'node:net';
import {parseSize} from '../../images/size.ts';
import {ShellPrompt} from '../console/shell-prompt.ts';
import {Transcript} from '../console/transcript.ts';
import {FirmwareFailure, HostError, InputError} from '../errors.ts';
import type {Qemu} from '../qemu/binary.ts';
import {type Channel, openChannel} from '../qemu/channel.ts';
import type {Firmware} from '../qemu/firmware.ts';
import {partArguments} from '../qemu/parts.ts';
import {describeExit, type QemuExit, QemuProcess} from '../qemu/process.ts';
import type {QmpConnection} from '../qemu/qmp.ts';
import {x86} from '../qemu/x86.ts';
import {shellWord} from '../shell-word.ts';
import type {RunStep, StepLog} from '../steps.ts';
import type {Workspace} from '../workspace.ts';
import type {Artifacts} from './artifacts.ts';
import {Hardware} from './hardware.ts';
import {Health} from './health.ts';
import type {BootOptions} from './options.ts';
import {policyParts} from './policy.ts';
import {withShellNext} from './shell-option.ts';

export interface Surroundings {
  qemu: Qemu;
  firmware: Firmware;
  workspace: Workspace;
  artifacts: Artifacts;
  steps: StepLog;
}

export class Machine {
  readonly options: BootOptions;
  readonly artifacts: Artifacts;
  readonly steps: StepLog;
  readonly serial = new Transcript();
  readonly debug = new Transcript();
  readonly prompt = new ShellPrompt(this.serial, text => this.write(text));
  readonly health: Health;
  readonly hardware: Hardware;
  /** Set once the guest has turned itself off. */
  poweredOff = false;
  readonly #surroundings: Surroundings;
  readonly #channels: Channel[] = [];
  readonly #files: string[] = [];
  #process: QemuProcess | undefined;
  #serialSocket: Socket | undefined;
  #starting: Promise<unknown> = Promise.resolve();
  #drained: Promise<unknown> = Promise.resolve();
  #released: Promise<void> | undefined;

  constructor(options: BootOptions, surroundings: Surroundings) {
    this.options = options;
    this.#surroundings = surroundings;
    const {artifacts, workspace} = surroundings;
    this.artifacts = artifacts;
    this.steps = surroundings.steps;
    this.health = new Health(this.serial, this.debug, this.prompt, options.resetLimit ?? 3);
    this.hardware = new Hardware(options.usbController ?? 'xhci', artifacts, {workspace, wait: this.wait});
    artifacts.record('serial', this.serial);
    artifacts.record('debug', this.debug);
  }

  /** A step that needs the guest to make progress. */
  readonly wait: RunStep = (title, action, options) =>
    this.#step(this.health.progress)(title, action, options);
  /** A step that needs only QEMU, and so works on a guest that has crashed. */
  readonly act: RunStep = (title, action, options) => this.#step(this.health.life)(title, action, options);

  get qmp(): QmpConnection {
    if (this.#process === undefined) throw new HostError('QEMU has not started.');
    return this.#process.qmp;
  }

  write(bytes: string | Uint8Array): void {
    this.#serialSocket?.write(bytes);
  }

  /** Starts QEMU, with the guest not yet running. */
  start(signal: AbortSignal): Promise<void> {
    const starting = this.#start(signal);
    this.#starting = starting.catch(() => {});
    return starting;
  }

  /** Ends QEMU, and with it every step, now or later. */
  release(reason: unknown = new InputError('The machine has been stopped.')): Promise<void> {
    this.health.end(reason);
    this.#released ??= this.#release();
    return this.#released;
  }

  /** What went wrong in the guest that no step was there to see. */
  verdict(): FirmwareFailure | undefined {
    const crash = this.health.unnoticedCrash(failure => this.steps.failedWith(failure) !== undefined);
    const {findings} = this.hardware;
    if (crash !== undefined || findings.length === 0 || this.options.oracle === false) return crash;
    const shown = findings.slice(0, 10).map(finding => `  ${finding}`);
    if (findings.length > shown.length) shown.push(`  and ${findings.length - shown.length} more`);
    return new FirmwareFailure(`The oracle found fault with the guest's traffic:\n${shown.join('\n')}`);
  }

  #step(signal: AbortSignal): RunStep {
    return async (title, action, {timeout = this.options.timeout ?? '60s', explain} = {}) => {
      const explainAll = (): string => `${explain?.() ?? ''} ${this.health.explain()}`.trimStart();
      try {
        return await this.steps.run(title, action, {timeout, signal, explain: explainAll});
      } finally {
        this.health.stepEnded();
      }
    };
  }

  async #start(signal: AbortSignal): Promise<void> {
    const {qemu, firmware} = this.#surroundings;
    const {devices = [], to = 'shell', policy, memory = '256M', qemuArgs = []} = this.options;
    await this.hardware.install(devices);
    const [serial, debug] = [await this.#channel(), await this.#channel()];
    const board = x86.board({
      accelerator: qemu.accelerator,
      memoryMiB: Math.ceil(parseSize(memory) / 2 ** 20),
      codePath: await this.#privateCopy('code.fd', firmware.code),
      varsPath: await this.#privateCopy(
        'vars.fd',
        to === 'shell' ? withShellNext(firmware.vars) : firmware.vars,
      ),
      requiresSmm: firmware.requiresSmm,
      serialSocket: serial.path,
      debugSocket: debug.path,
    });
    const parts = [
      ...board.parts,
      ...policyParts(policy, this.hardware.hasBootOrder),
      ...this.hardware.parts,
    ];
    const flags = [...board.flags, ...parts.flatMap(partArguments), ...qemuArgs];
    await writeFile(
      this.artifacts.path('qemu-command.txt'),
      `${[qemu.path, ...flags].map(shellWord).join(' ')}\n`,
    );

    const process = await QemuProcess.start(qemu.path, flags, signal);
    this.#process = process;
    const sockets = await Promise.all([serial.connected, debug.connected]);
    this.#serialSocket = sockets[0].on('data', bytes => this.serial.push(bytes));
    sockets[1].on('data', bytes => this.debug.push(bytes));
    // The guest's last words must be read before its end is reported.
    this.#drained = Promise.allSettled(sockets.map(socket => socket.closed || once(socket, 'close')));
    this.#watch(process);
    await Promise.race([this.hardware.start(process.qmp), process.exited]);
  }

  #watch({qmp, exited}: QemuProcess): void {
    let endedByGuest = false;
    qmp.on('SHUTDOWN', ({guest}) => {
      endedByGuest = guest === true;
    });
    qmp.on('RESET', ({guest}) => {
      this.prompt.leave();
      this.hardware.reset();
      this.health.wasReset(guest === true);
    });
    qmp.on('STOP', () => void this.#checkStopped().catch(() => {}));
    void exited.then(async exit => {
      await this.#drained;
      this.serial.end();
      this.debug.end();
      this.poweredOff = endedByGuest;
      // Whoever stops the machine gets any error of the release.
      await this.release(this.#exitCause(exit)).catch(() => {});
    });
  }

  #exitCause(exit: QemuExit): Error {
    return this.poweredOff
      ? this.health.failure('The guest turned the machine off')
      : new HostError(`QEMU ${describeExit(exit)}`);
  }

  // QEMU pauses, and stays, where it cannot go on.
  async #checkStopped(): Promise<void> {
    const {status} = await this.qmp.execute<{status: string}>('query-status');
    if (status === 'io-error')
      await this.release(new HostError('QEMU cannot write to a disk image; is TMPDIR full?'));
    if (status === 'internal-error' || status === 'guest-panicked') {
      await this.release(this.health.failure(`QEMU stopped the guest (${status})`));
    }
  }

  async #release(): Promise<void> {
    await this.#starting;
    // QEMU caches an overlay's tables, so it is asked to quit; the kill is for one that no longer answers.
    const process = this.#process;
    if (process !== undefined) {
      const timer = setTimeout(process.kill, 3000);
      process.qmp.execute('quit').catch(() => {});
      await process.exited;
      clearTimeout(timer);
      await this.#drained;
      process.qmp.close();
    }
    for (const channel of this.#channels) channel.close();
    await Promise.all(this.#files.map(file => rm(file, {force: true})));
    await Promise.all([this.hardware.close(), this.artifacts.close()]);
  }

  async #channel(): Promise<Channel> {
    const channel = await openChannel();
    this.#channels.push(channel);
    return channel;
  }

  async #privateCopy(name: string, bytes: Buffer): Promise<string> {
    const path = this.#surroundings.workspace.file(name);
    this.#files.push(path);
    await writeFile(path, bytes);
    return path;
  }
}
