// Judges each reset by the guest. One that its code asked for goes ahead; a triple fault or the watchdog is a crash.

import {EventEmitter, once} from 'node:events';
import type {Duration} from '../base/duration.ts';
import type {RunStep} from '../host/steps.ts';
import type {QmpConnection} from '../qemu/qmp.ts';
import {ResetGate} from '../qemu/reset-gate.ts';
import type {Control} from '../uefi/control.ts';
import {statusCode} from '../uefi/status.ts';
import type {Health} from './health.ts';
import type {MachineSpec} from './spec.ts';

export const resetCauses = ['requested', 'watchdog', 'triple-fault'] as const;
/** `requested` is a call of ResetSystem(), or a write to a reset port as an operating system makes. */
export type ResetCause = (typeof resetCauses)[number];

const crashTexts = {
  'triple-fault': 'The guest reset the machine by a triple fault',
  watchdog: "The firmware's watchdog timer ran out and reset the machine",
};
const awaitedTexts = {
  requested: 'the guest to reset the machine',
  watchdog: 'the watchdog timer to reset the machine',
  'triple-fault': 'a triple fault',
};

/** What this file needs of its machine. */
interface Machine {
  spec: MachineSpec;
  qmp: QmpConnection;
  health: Health;
  control: Control | undefined;
  wait: RunStep;
  catchUp(): void;
}

export class Resets {
  readonly #machine: Machine;
  readonly #gate: ResetGate;
  readonly #logPath: string;
  /** Each cause is an event, which comes when such a reset has been carried out. */
  readonly #done = new EventEmitter();
  #latestCause: ResetCause | undefined;
  /** The crash at which the machine is held. */
  #held: {cause: ResetCause; wasExpected: boolean} | undefined;
  /** The requested resets since the last input that no `expect()` has taken. */
  #untaken = 0;

  constructor(machine: Machine, logPath: string) {
    const {qmp, spec, health} = machine;
    this.#machine = machine;
    this.#logPath = logPath;
    this.#gate = new ResetGate(
      qmp,
      spec.qemuArgs,
      () => this.#judge(),
      error => health.end(error),
    );
    qmp.on('RESET', ({guest}) => {
      this.#held = undefined;
      if (guest !== true || this.#latestCause === undefined) return;
      if (!this.#done.emit(this.#latestCause) && this.#latestCause === 'requested') this.#untaken++;
    });
  }

  arm(): Promise<void> {
    return this.#gate.arm();
  }

  pressButton(): Promise<void> {
    return this.#gate.reset();
  }

  /** After input, only a later reset is its effect. */
  forgetEarlier(): void {
    this.#untaken = 0;
  }

  /** Waits for a reset of this cause, which is then no crash. It may have come already. */
  async expect(cause: ResetCause, timeout: Duration | undefined): Promise<void> {
    const {wait, health} = this.#machine;
    const held = this.#held?.cause === cause ? this.#held : undefined;
    if (held !== undefined) {
      held.wasExpected = true;
      health.recover();
    }
    const action = async (signal: AbortSignal): Promise<void> => {
      if (held !== undefined) await this.#gate.letGuestReset();
      else if (cause === 'requested' && this.#untaken > 0) this.#untaken--;
      else await once(this.#done, cause, {signal});
    };
    await wait(`waiting for ${awaitedTexts[cause]}`, action, {timeout});
  }

  /** Waiting for QEMU's RESET event is also a way to expect the watchdog. */
  async allowingWatchdog<T>(waiting: () => Promise<T>): Promise<T> {
    const listener = (): void => {};
    this.#done.on('watchdog', listener);
    return waiting().finally(() => this.#done.off('watchdog', listener));
  }

  async #judge(): Promise<boolean> {
    const cause = await this.#findCause();
    this.#latestCause = cause;
    if (cause === 'requested' || this.#done.listenerCount(cause) > 0) return true;
    const held = {cause, wasExpected: false};
    this.#held = held;
    this.#machine.catchUp();
    this.#machine.health.crashedByReset(cause, crashTexts[cause], () => held.wasExpected);
    return false;
  }

  async #findCause(): Promise<ResetCause> {
    const {qmp, control, spec} = this.#machine;
    const status = control?.probe.takeResetStatus();
    // UEFI 2.10, 7.5.1; edk2's WatchdogTimerDxe is the only caller that gives this status.
    if (status === statusCode('EFI_TIMEOUT')) return 'watchdog';
    if (status !== undefined) return 'requested';
    const isFault = await spec.firmware.platform.hasTripleFaulted(qmp, spec.qemu.accelerator, this.#logPath);
    return isFault ? 'triple-fault' : 'requested';
  }
}
