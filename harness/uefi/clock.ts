// Firmware time. edk2's timers advance only on the timer interrupt, so masking that stops them, and
// raising it by software steps them.
import {z} from 'zod';
import {type Duration, milliseconds} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {validate} from '../input/validate.ts';
import type {FirmwareTimer, Platform, TimerAccess} from '../platform/platform.ts';
import {call} from './abi/call.ts';
import {func, method, out, POINTER, protocol, UINT64} from './efi.ts';
import {allInstances, type Instance} from './instances.ts';
import type {Probe} from './probe/probe.ts';
import type {ProbeGuest} from './probe-guest.ts';

/** Timer events only: `Stall()` and the real-time clock keep running. */
export interface Clock {
  readonly isFrozen: boolean;
  freeze(): Promise<void>;
  /** Runs every timer tick of that time, with the events that come due. What is short of a tick is carried over. */
  advance(time: Duration): Promise<void>;
  /**
   * Makes each tick count for `factor` ticks, up to 100, so that long time-outs pass quickly also within a
   * call or after `continue()`. A periodic timer still fires at most once a tick. 1 undoes it.
   */
  speedUp(factor: number): Promise<void>;
  /** Undoes `freeze()`. */
  resume(): Promise<void>;
}

// PI 1.8 vol. 2, 12.10.
const TimerArch = protocol({
  name: 'TimerArch',
  guid: '26baccb3-6f42-11d4-bce7-0080c73c8881',
  members: {
    registerHandler: POINTER,
    setTimerPeriod: method({timerPeriod: UINT64}),
    getTimerPeriod: method({timerPeriod: out(UINT64)}),
  },
});
const unitsPerMs = 10_000;
const {signature: tick} = func({count: UINT64}, 'void');

export class FirmwareClock implements Clock {
  isFrozen = false;
  readonly #guest: ProbeGuest;
  readonly #probe: Probe;
  readonly #hardware: FirmwareTimer;
  readonly #isHeld: () => boolean;
  /** In units of 100 ns. */
  #period = 0;
  #carried = 0;
  #factor = 1;

  constructor(guest: ProbeGuest, probe: Probe, {timer}: Platform, isHeld: () => boolean) {
    this.#guest = guest;
    this.#probe = probe;
    this.#hardware = timer;
    this.#isHeld = isHeld;
  }

  get #access(): TimerAccess {
    return {
      switches: this.#probe.header.timerSwitches,
      read: (address, size) => this.#guest.read(address, size),
      write: (address, bytes) => this.#guest.write(address, bytes),
    };
  }

  freeze(): Promise<void> {
    return this.#guest.step('clock.freeze', {}, async () => {
      // While anything else runs, the probe gets control from a timer event, which a frozen clock would never fire.
      if (!this.#isHeld())
        throw new InputError('the clock stops only while the probe has control; boot to "probe"');
      this.#period = (await this.#timer()).period;
      await this.#hardware.setMasked(this.#access, true);
      this.isFrozen = true;
    });
  }

  advance(time: Duration): Promise<void> {
    return this.#guest.step('clock.advance', time, async () => {
      if (!this.isFrozen) throw new InputError('the clock is running; call clock.freeze() first');
      this.#carried += Math.round((time === 0 ? 0 : milliseconds(time)) * unitsPerMs);
      const count = Math.floor(this.#carried / this.#period);
      this.#carried -= count * this.#period;
      await call({guest: this.#guest, self: 0}, {address: this.#probe.header.tick, isIndirect: false}, tick, {
        count,
      });
    });
  }

  speedUp(factor: number): Promise<void> {
    return this.#guest.step('clock.speedUp', factor, async () => {
      validate(z.int().min(1).max(100), factor, 'factor');
      if (this.isFrozen) throw new InputError('the clock is frozen; call clock.resume() first');
      // More interrupts instead would overflow the stack of an OVMF from before 2023 on a slow host.
      const {timer, period} = await this.#timer();
      const timerPeriod = (period / this.#factor) * factor;
      await this.#hardware.keepingRate(this.#access, () => timer.setTimerPeriod({timerPeriod}));
      this.#factor = factor;
    });
  }

  async #timer(): Promise<{timer: Instance<typeof TimerArch>; period: number}> {
    const [timer] = await allInstances(this.#guest, TimerArch);
    const period = (await timer?.getTimerPeriod())?.timerPeriod ?? 0;
    if (timer !== undefined && period !== 0 && (await this.#hardware.isInUse(this.#access)))
      return {timer, period};
    throw new InputError(this.#hardware.notInUse);
  }

  async resume(): Promise<void> {
    if (!this.isFrozen) return;
    await this.#guest.step('clock.resume', {}, async () => {
      await this.#hardware.setMasked(this.#access, false);
      this.isFrozen = false;
      this.#carried = 0;
    });
  }

  /** A reset starts the clock. */
  forget(): void {
    this.isFrozen = false;
    this.#carried = 0;
    this.#factor = 1;
  }
}
