// Notices when waiting has become pointless, and ends the waiting steps with the cause.

import {setMaxListeners} from 'node:events';
import {formatDuration} from '../base/duration.ts';
import {FirmwareFailure, GuestCrash, HostError, InputError} from '../base/errors.ts';
import {BootManagerWatch} from '../console/boot-manager.ts';
import {type Crash, watchForCrash} from '../console/crash.ts';
import type {ShellPrompt} from '../console/shell-prompt.ts';
import {type Transcript, transcriptLimit} from '../console/transcript.ts';
import {ownOption, shellName} from '../nvram/boot-next.ts';
import type {Platform} from '../platform/platform.ts';

const indented = (lines: readonly string[]): string => lines.map(line => `  ${line}`).join('\n');

function forManySteps(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

interface Fault {
  failure: Error;
  /** Whether the scenario has waited for it. */
  wasExpected(): boolean;
}

export class Health {
  readonly #serial: Transcript;
  readonly #bootManager: BootManagerWatch;
  readonly #resetLimit: number;
  /** Aborts when the machine is gone. */
  readonly #life = forManySteps();
  /** Aborts also when the guest is stuck, which a reset or a key may cure. */
  #progress = forManySteps();
  #isIdle = false;
  #fellToShell = false;
  #resets = 0;
  #bootedAt = performance.now();
  /** What has ended the waiting steps, or would have, had there been any. */
  readonly #faults: Fault[] = [];
  /** The first crash of each boot, also if another failure had come before it. */
  readonly #crashes: Fault[] = [];
  readonly #unwantedResets: Fault[] = [];
  readonly #flushers: (() => void)[] = [];
  /** Those since the last reset. */
  #exceptionReports: Crash[] = [];
  /** How many are waiting for the shell's prompt, to which the firmware may then fall. */
  #shellUsers = 0;
  /** Whether BDS has started an option, or its menu, since the last reset. */
  hasStartedOption = false;
  /** The first since the last reset. */
  crash: Crash | undefined;
  /** Every crash since power-on, expected or not. */
  readonly everyCrash: Crash[] = [];
  /** What ended the steps when the firmware last found nothing to boot. */
  idleFailure: Error | undefined;
  /** Why a failure on this machine would say nothing of the firmware. */
  hostFault: HostError | undefined;

  constructor(
    platform: Platform,
    serial: Transcript,
    debug: Transcript,
    prompt: ShellPrompt,
    resetLimit: number,
  ) {
    this.#serial = serial;
    this.#resetLimit = resetLimit;
    for (const transcript of [serial, debug]) {
      this.#flushers.push(watchForCrash(transcript, platform, crash => this.#crashed(crash)));
      transcript.on('overflow', () =>
        this.fail(this.failure(`The guest printed more than ${transcriptLimit / 2 ** 20} MB on one port`)),
      );
    }
    this.#bootManager = new BootManagerWatch(serial)
      .on('nothingToBoot', () => {
        const ofShell =
          ', and did not start its shell by itself (efirig has it do so after vm.reset(), or the step "reset")';
        this.#idle(
          `The firmware found nothing to boot${this.#shellUsers > 0 && this.#resets > 0 ? ofShell : ''}`,
        );
      })
      .on('started', (option, description) => {
        this.hasStartedOption = true;
        this.#fellToShell = description === shellName && option !== ownOption;
      })
      .on('failed', (option, description, status) => {
        if (option === ownOption && description === shellName) this.#progress.abort(noShell(status));
      });
    serial.on('change', () => {
      if (!this.#fellToShell || !prompt.isIdle) return;
      this.#fellToShell = false;
      if (this.#shellUsers === 0 && !prompt.ranScript)
        this.#idle('The firmware found nothing to boot but its own shell');
    });
  }

  get life(): AbortSignal {
    return this.#life.signal;
  }

  get progress(): AbortSignal {
    return this.#progress.signal;
  }

  /** What the guest is doing, for a time-out's message. */
  explain(): string {
    const lines = this.#serial.lastLines();
    const shown =
      lines === '' ? 'The serial console is empty.' : `The last lines on the serial console:\n${lines}`;
    return [this.#bootManager.activity, shown].filter(Boolean).join(' ');
  }

  failure(cause: string, lines?: string): FirmwareFailure {
    return new FirmwareFailure(this.#describe(cause, lines));
  }

  #describe(cause: string, lines = this.#serial.lastLines()): string {
    const after = formatDuration(performance.now() - this.#bootedAt);
    return `${cause}, after ${after}.${lines === '' ? '' : ` Its last lines:\n${lines}`}`;
  }

  /** A crash that no step has waited for, and that `wasReported` does not know of. */
  unnoticedCrash(wasReported: (failure: Error) => boolean): Error | undefined {
    return this.#faults.find(({wasExpected, failure}) => !wasExpected() && !wasReported(failure))?.failure;
  }

  /** The crashes that no step has waited for, including those whose error the scenario has caught. */
  get unexpectedCrashes(): Error[] {
    return this.#crashes.filter(({wasExpected}) => !wasExpected()).map(({failure}) => failure);
  }

  /** A reset that nobody asked for. Catching its error does not excuse it, since `expectReset()` is there for that. */
  get unwantedReset(): Error | undefined {
    return this.#unwantedResets.find(({wasExpected}) => !wasExpected())?.failure;
  }

  /** The crashes so far were provoked, and their owner reports them itself. */
  acceptCrashes(): void {
    for (const faults of [this.#faults, this.#crashes, this.#unwantedResets])
      for (const fault of faults) if (fault.failure instanceof GuestCrash) fault.wasExpected = () => true;
  }

  /** Counts an exception as a crash now, though the firmware has not finished printing its registers. */
  flushCrashReports(): void {
    for (const flush of this.#flushers) flush();
  }

  /** Ends the waiting steps with `failure`. If there is none, it is the verdict, unless it `wasExpected`. */
  fail(failure: Error, wasExpected = (): boolean => false): void {
    if (this.#isIdle) this.recover();
    // Both ports may carry the same report, and one crash often brings on another.
    if (this.#progress.signal.aborted) return;
    this.#faults.push({wasExpected, failure});
    this.#progress.abort(failure);
  }

  /** The machine is held at a reset that nobody asked for. */
  crashedByReset(kind: Crash['kind'], cause: string, wasExpected: () => boolean): void {
    this.flushCrashReports();
    const failure = this.#crashed({kind, cause, lines: [], dump: [], wasExpected});
    this.#unwantedResets.push({failure, wasExpected});
  }

  /** The processor has been found where it can only take further exceptions. */
  foundInExceptionLoop(): void {
    const cause = 'The CPU takes one exception after another, since it has no code at its exception vector';
    this.#crashed({kind: 'exception-loop', cause, lines: [], dump: [], wasExpected: () => false});
  }

  /** Makes a later failure on this machine the host's, for this reason. */
  blameHost(reason: string): void {
    this.hostFault ??= new HostError(
      `This may be no fault of the firmware: ${reason}. Use fewer jobs, and no long synchronous calls in scenarios.`,
    );
  }

  end(reason: unknown): void {
    this.#life.abort(reason);
    if (this.#isIdle) this.recover();
    this.#progress.abort(reason);
  }

  /** Until the returned function is called, it is no failure that the firmware falls into its shell. */
  expectShell(): () => void {
    this.gotInput();
    this.#shellUsers++;
    return () => this.#shellUsers--;
  }

  /** The scenario gave the guest something to act on, so a firmware that had nothing to boot may go on. */
  gotInput(): void {
    this.#fellToShell = false;
    if (this.#isIdle) this.recover();
  }

  stepEnded(): void {
    this.#resets = 0;
  }

  wasReset(byGuest: boolean): void {
    // Or a report that has not been seen to end would count as a crash of the next boot.
    this.flushCrashReports();
    this.#bootManager.reset();
    this.hasStartedOption = false;
    this.crash = undefined;
    this.#exceptionReports = [];
    this.#fellToShell = false;
    if (!byGuest) {
      this.#bootedAt = performance.now();
      this.recover();
    } else if (++this.#resets >= this.#resetLimit) {
      this.#progress.abort(
        this.failure(`The firmware is in a reset loop: it reset ${this.#resets} times in a row`),
      );
    }
  }

  /** Lets steps wait for the guest again. */
  recover(): void {
    this.#isIdle = false;
    if (!this.#progress.signal.aborted) return;
    this.#progress = forManySteps();
    if (this.life.aborted) this.#progress.abort(this.life.reason);
  }

  #idle(cause: string): void {
    if (this.#progress.signal.aborted) return;
    this.#isIdle = true;
    const failures = this.#bootManager.failures.filter(line => !line.includes(ownOption));
    this.idleFailure = this.failure(cause, failures.length > 0 ? indented(failures.slice(-8)) : undefined);
    this.#progress.abort(this.idleFailure);
  }

  #crashed(crash: Crash): Error {
    const {cause, lines, kind} = crash;
    // The firmware may report one exception on both ports, and a step waits on only one.
    const reports = kind === 'exception' ? this.#exceptionReports : [];
    reports.push(crash);
    const wasExpected = (): boolean =>
      reports.some(each => each.dump[0] === crash.dump[0] && each.wasExpected());
    const report = this.#describe(cause, indented(lines));
    const failure = new GuestCrash(lines.length > 0 ? report : this.#describe(cause), report);
    if (this.crash === undefined && !this.life.aborted) this.#crashes.push({failure, wasExpected});
    this.crash ??= crash;
    this.everyCrash.push(crash);
    this.fail(failure, wasExpected);
    return failure;
  }
}

/** The firmware could not start its own shell. The runner makes it a skip if the build has none. */
export class NoShell extends InputError {}

function noShell(status: string): Error {
  const cause =
    status === 'Not Found'
      ? 'This firmware has no built-in UEFI shell'
      : `The firmware would not run its UEFI shell (${status}), as happens when Secure Boot is on`;
  return new NoShell(
    `${cause}. Use a build with a shell, or boot to "power-on" with your program on a disk.`,
  );
}
