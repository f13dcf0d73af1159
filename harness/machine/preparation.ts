// What efirig has the probe do for a machine on every boot, whatever the scenario does.

import type {BootPlan} from '../policy/boot-plan.ts';
import {checkPolicyHeld, leaveUsbUnconnected} from '../policy/policy.ts';
import type {Control} from '../uefi/control.ts';
import type {Driver} from '../uefi/drivers.ts';
import {loadDrivers} from '../uefi/load-drivers.ts';
import {activityIn, type DriverActivity} from '../uefi/probe/driver-log.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {dropFwCfgCache} from './checkpoints/fw-cfg-cache.ts';
import {resetUhciControllers} from './checkpoints/uhci.ts';
import type {Machine} from './machine.ts';

export class Preparation {
  /** Set once the devices are placed. */
  plan: BootPlan | undefined;
  isRestored = false;
  /** The image handle of each driver. Empty after a late checkpoint. */
  driverImages = new Map<Driver, number>();
  /** For a debugger: runs when the firmware's own drivers are loaded, before the user's. */
  onEarly: (() => Promise<void>) | undefined;
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** What has become of each of the user's drivers, over all boots so far. */
  get driverActivity(): ({path: string} & DriverActivity)[] {
    const {drivers, control} = this.#machine;
    const log = control?.probe.driverLog ?? Buffer.alloc(0);
    return drivers.map(({name}, index) => ({path: name, ...activityIn(log, index)}));
  }

  /** Before anything is connected. */
  async prepare(guest: ProbeGuest): Promise<void> {
    const {options, target, drivers, hardware, control} = this.#machine;
    await guest.quietly(async () => {
      if (this.isRestored) await dropFwCfgCache(guest);
      await this.plan?.apply(guest, target);
      if (options.usbController === 'uhci') await resetUhciControllers(guest);
    });
    await this.onEarly?.();
    if (control) this.driverImages = await loadDrivers(control, drivers);
    if (options.policy === 'no-usb') await guest.quietly(() => leaveUsbUnconnected(guest));
    await hardware.ready();
  }

  /** Before the first boot option is tried. */
  async inspect(control: Control): Promise<void> {
    const {options, health} = this.#machine;
    // Some load options, and the boot menu, connect everything under any policy.
    if (!this.plan?.mayConnectAll && !health.hasStartedOption) await checkPolicyHeld(options.policy, control);
  }
}
