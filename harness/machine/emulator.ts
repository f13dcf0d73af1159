// The QEMU of one machine with the files that it writes: starting it, noticing that it has ended, and clearing up.
import {rm, writeFile} from 'node:fs/promises';
import {HostError} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import {type Transcript, transcriptLimit} from '../console/transcript.ts';
import {fairTimeout} from '../host/fair-time.ts';
import type {Workspace} from '../host/workspace.ts';
import type {Board, SerialReader} from '../platform/platform.ts';
import {explainArguments} from '../qemu/extra-arguments.ts';
import {FollowedFile} from '../qemu/followed-file.ts';
import {flagsForLogging} from '../qemu/log-flags.ts';
import {loadState} from '../qemu/migration.ts';
import {skipIfDeviceIsMissing} from '../qemu/optional-devices.ts';
import {addPart} from '../qemu/parts.ts';
import {describeExit, exitError, KilledByGdb, QemuProcess} from '../qemu/process.ts';
import type {QmpConnection} from '../qemu/qmp.ts';
import {readTranslationLog, translationLogItem} from '../qemu/translated-code.ts';
import type {Artifacts} from './artifacts.ts';
import {type Arguments, boardOf, commandLine, forRestoring} from './command-line.ts';
import {FlashChips} from './flash-chips.ts';
import {allowForReclaims} from './flash-reclaim.ts';
import type {Health} from './health.ts';
import {pace} from './pacing.ts';
import type {MachineSpec} from './spec.ts';

interface Owner {
  spec: MachineSpec;
  workspace: Workspace;
  artifacts: Artifacts;
  serial: Transcript;
  debug: Transcript;
  health: Health;
  /** Ends the machine, for this reason. */
  release(reason: unknown): Promise<void>;
}

interface Start extends Arguments {
  vars: Buffer;
  ram: Board['ram'];
  /** QEMU's migration stream, to start from instead of power-on. */
  state: Buffer | undefined;
  /** Joins devices and the probe to a QEMU that has just begun to answer. `logPath` is where QEMU logs resets. */
  connect(qmp: QmpConnection, logPath: string): Promise<unknown>;
  /** The last thing to do, when all is connected and restored. */
  finish(): Promise<unknown>;
}

export class Emulator {
  readonly #owner: Owner;
  readonly #flash: FlashChips;
  readonly #serialReader: SerialReader;
  readonly #log: {flags: string[]; path: string};
  readonly #ownLogPath: string;
  readonly #outputs: FollowedFile[] = [];
  #process: QemuProcess | undefined;
  #poweredOff = false;
  #translated: Buffer = Buffer.alloc(0);

  constructor(owner: Owner) {
    this.#owner = owner;
    this.#ownLogPath = owner.workspace.file('qemu-log');
    const {firmware, qemuArgs, coverage} = owner.spec;
    this.#flash = new FlashChips(firmware, owner.workspace);
    this.#serialReader = firmware.platform.serialReader(
      bytes => owner.serial.push(bytes),
      bytes => owner.debug.push(bytes),
    );
    const items = [...firmware.platform.resetLogItems, ...(coverage ? [translationLogItem] : [])];
    this.#log = flagsForLogging(items, qemuArgs, this.#ownLogPath);
  }

  get qmp(): QmpConnection | undefined {
    return this.#process?.qmp;
  }

  /** Whether QEMU has ended because the guest turned itself off. */
  get poweredOff(): boolean {
    return this.#poweredOff;
  }

  /** The variable store as it is now, or as the machine left it. */
  get vars(): Buffer {
    return this.#flash.vars;
  }

  /** Under `coverage`, once it has stopped: the packed blocks of code that this QEMU has run. */
  get translated(): Buffer {
    return this.#translated;
  }

  get isLogOnConsole(): boolean {
    return this.#serialReader.isLogOnConsole;
  }

  write(bytes: string | Uint8Array): void {
    this.#process?.stdin.write(bytes);
  }

  /** Reads all that the guest has printed by now. */
  catchUp(): void {
    for (const output of this.#outputs) output.catchUp();
  }

  /** The machine has been reset: reads what the guest printed before that. */
  wasReset(): void {
    this.catchUp();
    this.#serialReader.reset();
  }

  async start(start: Start, signal: AbortSignal): Promise<void> {
    const {spec, workspace} = this.#owner;
    try {
      await this.#start(start, signal).catch(error => skipIfDeviceIsMissing(spec.qemu, start.parts, error));
    } catch (error) {
      if (!(error instanceof HostError)) throw error;
      const lines = explainArguments(
        spec.qemuArgs,
        spec.firmware.platform.argumentRules,
        error.message,
        workspace.baseDir,
      );
      throw lines.length === 0 ? error : new HostError([error.message, ...lines].join('\n'));
    }
  }

  async stop(): Promise<void> {
    // QEMU caches an overlay's tables, so it is asked to quit; the kill is for one that no longer answers.
    const process = this.#process;
    if (process !== undefined) {
      const cancelKill = fairTimeout(3000, process.kill);
      process.qmp.execute('quit').catch(() => {});
      await process.exited;
      cancelKill();
      process.qmp.close();
      if (this.#owner.spec.coverage) this.#translated = await readTranslationLog(this.#log.path);
    }
    for (const output of this.#outputs) output.close();
    await this.#flash.remove();
    const paths = [this.#ownLogPath, ...this.#outputs.map(({path}) => path)];
    await Promise.all(paths.map(path => rm(path, {force: true})));
  }

  async #start({vars, ram, state, connect, finish, ...added}: Start, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const {spec, artifacts, health} = this.#owner;
    const {qemu, qemuArgs} = spec;
    const serial = this.#follow('serial', bytes => this.#serialReader.push(bytes));
    const debug = this.#follow('debug', bytes => this.#owner.debug.push(bytes));
    const board = boardOf(spec, {ram, ...(await this.#flash.write(vars)), debugPath: debug.path});
    const cold = {flags: [...board.flags, ...added.flags], parts: [...board.parts, ...added.parts]};
    const words = [qemu.path, ...commandLine(cold, spec)];
    await writeFile(artifacts.path('qemu-command.txt'), `${words.map(shellWord).join(' ')}\n`);

    const used = state ? forRestoring(cold) : {...cold, pluggedLater: []};
    const process = await QemuProcess.start(
      qemu.path,
      [...commandLine(used, spec), ...this.#log.flags],
      serial.fd,
      signal,
    );
    this.#process = process;
    this.#watchForEnd(process);
    const {qmp, exited} = process;
    void exited.then(allowForReclaims(vars, this.#flash.varsPath));
    const giveUp = (): void => {
      health.end(new HostError('QEMU was stopped by a signal (SIGSTOP), and not continued.'));
      process.kill();
    };
    const setUp = async (): Promise<void> => {
      await Promise.all([
        connect(qmp, this.#log.path),
        pace(process, cold.parts, qemuArgs, giveUp),
        state && loadState(qmp, state, signal),
      ]);
      for (const part of used.pluggedLater) await addPart(qmp, part);
      await finish();
    };
    // If QEMU is on its way out, its own words say more than the command that failed.
    const exit = await Promise.race([
      setUp().catch(error => (qmp.isOpen ? Promise.reject(error) : exited)),
      exited,
    ]);
    if (exit !== undefined) throw new HostError(`QEMU would not start: it ${describeExit(exit)}`);
  }

  #follow(name: string, onData: (bytes: Buffer) => void): FollowedFile {
    const output = new FollowedFile(this.#owner.workspace.file(name), onData, transcriptLimit);
    this.#outputs.push(output);
    return output;
  }

  #watchForEnd({qmp, exited}: QemuProcess): void {
    const {health, artifacts, serial, debug} = this.#owner;
    // Whoever stops the machine gets any error of the release.
    const end = (reason: unknown): Promise<void> => this.#owner.release(reason).catch(() => {});
    let endedByGuest = false;
    qmp.on('SHUTDOWN', ({guest}) => {
      endedByGuest = guest === true;
    });

    // QEMU pauses, and stays, where it cannot go on.
    const checkStopped = async (): Promise<void> => {
      const {status} = await qmp.execute<{status: string}>('query-status');
      if (status === 'io-error')
        await end(new HostError('QEMU cannot write to a disk image; is TMPDIR full?'));
      if (status === 'guest-panicked') await end(health.failure('The guest panicked'));
      // Firmware that jumps into a device's memory ends so, but so does a KVM that lacks an instruction.
      if (status === 'internal-error')
        await end(health.failure('KVM could not go on with the guest (EFIRIG_ACCEL=tcg may show the cause)'));
    };
    qmp.on('STOP', () => void checkStopped().catch(() => {}));

    void exited.then(artifacts.watchCaptures(error => void end(error)));
    void exited.then(async exit => {
      // The guest's last words must be read before its end is reported.
      this.catchUp();
      serial.end();
      debug.end();
      const error = exitError(exit);
      // QEMU 10 reports gdb's "kill" as the guest's own shutdown.
      this.#poweredOff = endedByGuest && !(error instanceof KilledByGdb);
      await end(this.#poweredOff ? health.failure('The guest turned the machine off') : error);
    });
  }
}
