// Gives a machine its declared variables, and the BootNext that leads it to the shell or to the probe.
import type {Addition, Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import type {Control} from '../uefi/control.ts';
import {BootPlan} from './boot-plan.ts';
import {missingOptionFiles} from './option-files.ts';

export class BootVariables implements Feature {
  readonly #machine: Machine;
  #plan: BootPlan | undefined;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Whether a load option may have BDS connect everything, whatever the policy. */
  get mayConnectAll(): boolean {
    return this.#plan?.mayConnectAll === true;
  }

  async configure(): Promise<Addition> {
    const {spec, platform, hardware, workspace} = this.#machine;
    const {nvram = {}} = spec;
    this.#plan = await BootPlan.of(this.#machine);
    return {
      vars: this.#plan.vars,
      flags: nvram.timeout === undefined ? [] : platform.bootTimeoutFlags(nvram.timeout),
      notes: await missingOptionFiles(nvram, hardware.devices, workspace),
    };
  }

  async beforeConnecting({guest}: Control): Promise<void> {
    await guest.quietly(async () => this.#plan?.apply(guest, this.#machine.target));
  }
}
