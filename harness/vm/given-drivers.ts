// Loads the user's drivers on every boot, and says what has become of them.
import type {Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import type {Control} from '../uefi/control.ts';
import type {Driver} from '../uefi/drivers.ts';
import {loadDrivers} from '../uefi/load-drivers.ts';
import {activityIn, type DriverActivity} from '../uefi/probe/driver-log.ts';

export class GivenDrivers implements Feature {
  readonly #machine: Machine;
  #images = new Map<Driver, number>();

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** The image handle of each driver. Empty after a late checkpoint, since they were loaded before it. */
  get images(): ReadonlyMap<Driver, number> {
    return this.#images;
  }

  /** Where each has been started, over all boots so far. */
  get activity(): ({path: string} & DriverActivity)[] {
    const {spec, control} = this.#machine;
    const log = control?.probe.driverLog ?? Buffer.alloc(0);
    return spec.drivers.map(({name}, index) => ({path: name, ...activityIn(log, index)}));
  }

  async beforeConnecting(control: Control): Promise<void> {
    this.#images = await loadDrivers(control, this.#machine.spec.drivers);
  }
}
