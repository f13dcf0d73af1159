// Holds the machine at each reset by the guest, with its memory and registers as they were, until the reset is judged.
//
// QEMU has no such mode, but it can be told to treat a reset as a power-off, and to pause at a power-off. This file
// then carries out the reset or the power-off itself, and shows listeners the events that QEMU would have sent.
import pLimit from 'p-limit';
import type {QmpConnection, QmpEventData} from './qmp.ts';

const byGuest = {guest: true, reason: 'guest-reset'};
const byHost = {guest: false, reason: 'host-qmp-system-reset'};

/** Whether the user's own arguments have `-no-reboot` or `-no-shutdown`, in either spelling. */
function asksFor(qemuArgs: readonly string[], flag: string, action: string): boolean {
  return qemuArgs.some(word => word.replace(/^--?/, '') === flag || word.split(',').includes(action));
}

export class ResetGate {
  readonly #qmp: QmpConnection;
  readonly #mayReset: () => Promise<boolean>;
  readonly #fail: (error: unknown) => void;
  readonly #resetEndsQemu: boolean;
  readonly #outlivesPowerOff: boolean;
  /** Set from QEMU's pause until the reset is over. Its STOP and RESUME are then no news to listeners. */
  #isHolding = false;
  /** Whether someone else, such as gdb, has paused the guest. It then stays paused after a reset. */
  #isPaused = true;
  #isQuitting = false;
  /** What listeners are told of the reset that is being carried out. */
  #cause: QmpEventData = byHost;
  readonly #inTurn = pLimit(1);

  /** If `mayReset` gives false, the machine stays as it is until `letGuestReset()` or `reset()`. */
  constructor(
    qmp: QmpConnection,
    qemuArgs: readonly string[],
    mayReset: () => Promise<boolean>,
    fail: (error: unknown) => void,
  ) {
    this.#qmp = qmp;
    this.#mayReset = mayReset;
    this.#fail = fail;
    this.#resetEndsQemu = asksFor(qemuArgs, 'no-reboot', 'reboot=shutdown');
    this.#outlivesPowerOff = asksFor(qemuArgs, 'no-shutdown', 'shutdown=pause');
    qmp.divertEvents((name, data) => this.#hear(name, data));
  }

  /** Call it before the guest runs. */
  async arm(): Promise<void> {
    await this.#qmp.execute('set-action', {reboot: 'shutdown', shutdown: 'pause'});
  }

  /** Presses the reset button. */
  reset(): Promise<void> {
    return this.#inTurn(() => this.#reset(byHost));
  }

  /** Carries out the reset at which the machine is held. */
  letGuestReset(): Promise<void> {
    return this.#inTurn(() => this.#reset(byGuest));
  }

  #hear(name: string, data: QmpEventData): void {
    if (name === 'SHUTDOWN') {
      if (!this.#isQuitting) this.#hearShutdown(data);
      return;
    }
    if (name === 'STOP' || name === 'RESUME') {
      const isOurs = this.#isHolding;
      if (name === 'RESUME') this.#isHolding = false;
      if (isOurs) return;
      this.#isPaused = name === 'STOP';
    }
    this.#qmp.announce(name, name === 'RESET' ? this.#cause : data);
  }

  #hearShutdown(data: QmpEventData): void {
    const isGuests = data.reason === byGuest.reason;
    if (!isGuests && data.reason !== byHost.reason) {
      this.#powerOff(data);
      return;
    }
    this.#isHolding = true;
    this.#inTurn(async () => {
      if (!isGuests || (await this.#mayReset())) await this.#reset(data);
    }).catch((error: unknown) => this.#qmp.isOpen && this.#fail(error));
  }

  #powerOff(data: QmpEventData): void {
    this.#isHolding = false;
    this.#qmp.announce('SHUTDOWN', data);
    if (this.#outlivesPowerOff) return;
    this.#isQuitting = true;
    // QEMU may be on its way out already, after a signal or a "quit".
    this.#qmp.execute('quit').catch(() => {});
  }

  async #reset(cause: QmpEventData): Promise<void> {
    if (this.#resetEndsQemu) return this.#powerOff(cause);
    const qmp = this.#qmp;
    this.#isHolding = true;
    this.#cause = cause;
    // Stopped, so that all which the guest printed before the reset has been written when listeners hear of it.
    await qmp.execute('stop');
    await qmp.execute('set-action', {reboot: 'reset'});
    await Promise.all([qmp.event('RESET'), qmp.execute('system_reset')]);
    await this.arm();
    if (this.#isPaused) this.#isHolding = false;
    else await qmp.execute('cont');
  }
}
