// Where the probe keeps control of the guest, and where it lets the firmware pass.

import {EventEmitter, once} from 'node:events';
import {InputError} from '../base/errors.ts';
import type {Platform} from '../platform/platform.ts';
import {HANDLE} from './abi/scalars.ts';
import {FirmwareClock} from './clock.ts';
import type {Frame} from './probe/frame.ts';
import type {Mailbox} from './probe/mailbox.ts';
import {Probe, type Station} from './probe/probe.ts';
import {type GuestOwner, ProbeGuest} from './probe-guest.ts';

export interface ControlOwner extends GuestOwner {
  /** Runs on every boot, before anything is connected. */
  beforeConnecting(control: Control): Promise<void>;
  /** Runs when BDS is about to try its first boot option. */
  beforeBootOption(control: Control): Promise<void>;
}

export class Control {
  readonly platform: Platform;
  readonly probe: Probe;
  readonly guest: ProbeGuest;
  readonly clock: FirmwareClock;
  /** Whether the firmware has run the probe. */
  hasStarted = false;
  #nextStop: Station | undefined;
  #leavesUntouched = false;
  /** Whether BDS has come to a boot option in this boot. It signals ReadyToBoot for each. */
  #wasReadyToBoot = false;
  readonly #owner: ControlOwner;
  readonly #events = new EventEmitter();
  #stops: {station: Station; frame: Frame; wasAwaited: boolean}[] = [];

  constructor(platform: Platform, mailbox: Mailbox, owner: ControlOwner) {
    this.platform = platform;
    this.#owner = owner;
    this.probe = new Probe(mailbox, {
      arrive: (station, frame) => this.#arrive(station, frame),
      fail: owner.fail,
    });
    this.guest = new ProbeGuest(this.probe, owner);
    this.clock = new FirmwareClock(this.guest, this.probe, platform, () => this.#stops.length > 0);
  }

  get hasStopAhead(): boolean {
    return this.#nextStop !== undefined;
  }

  /** Where the guest is stopped, if it is. */
  get station(): Station | undefined {
    return this.#stops.at(-1)?.station;
  }

  /** Sets the next place to stop at. A chained probe always stops. */
  stopAt(station: Station | undefined): void {
    this.#nextStop = station;
  }

  /** For a checkpoint: the guest is left at its stop just as it arrived. */
  leaveUntouched(): void {
    this.#leavesUntouched = true;
  }

  /** Waits for a stop there that nobody has waited for yet. */
  async reach(station: Station, signal: AbortSignal): Promise<void> {
    for (;;) {
      const stop = this.#stops.find(each => each.station === station && !each.wasAwaited);
      if (stop !== undefined) {
        stop.wasAwaited = true;
        return;
      }
      await once(this.#events, 'stop', {signal});
    }
  }

  /** Lets the guest go on from the newest stop. */
  async release(): Promise<void> {
    const stop = this.#stops.at(-1);
    if (stop === undefined)
      throw new InputError('the probe does not have control, so the guest is running already');
    if (this.#stops.length === 1) await this.clock.resume();
    this.#stops.pop();
    if (stop.station === 'readyToBoot') await this.guest.bootServices.raiseTpl({newTpl: 'TPL_CALLBACK'});
    this.guest.chainedImage = undefined;
    await stop.frame.leave();
  }

  /** The guest is from a checkpoint. */
  resume(mailbox: Buffer): void {
    this.hasStarted = this.probe.resume(mailbox);
  }

  /** The guest was reset or turned off. */
  forget(cause: string): void {
    this.probe.forget(cause);
    this.clock.forget();
    this.guest.forget();
    this.#stops = [];
  }

  async #arrive(station: Station, frame: Frame): Promise<void> {
    const {guest} = this;
    this.hasStarted = true;
    const isStop = station === 'chained' || station === this.#nextStop;
    if (!(isStop && this.#leavesUntouched)) {
      if (station === 'early') await this.#owner.beforeConnecting(this);
      if (station === 'readyToBoot' && !this.#wasReadyToBoot)
        await guest.quietly(() => this.#owner.beforeBootOption(this));
      this.#wasReadyToBoot = station !== 'early';
      if (!isStop) return frame.leave();
      if (station === this.#nextStop) this.#nextStop = undefined;
      frame.timersRun = true;
      await guest.quietly(async () => {
        // ReadyToBoot is an event, but a loader runs at TPL_APPLICATION.
        if (station === 'readyToBoot') await guest.bootServices.restoreTpl({oldTpl: 'TPL_APPLICATION'});
        if (station === 'chained') guest.chainedImage = await HANDLE.read(frame.arguments, 0, guest);
        await guest.bootServices.setWatchdogTimer({timeout: 0});
      });
      this.probe.hold(frame);
    }
    this.#stops.push({station, frame, wasAwaited: false});
    this.#events.emit('stop');
  }
}
