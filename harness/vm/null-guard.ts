// The boot option `nullGuard`. OVMF maps page 0, so without it a read or write through NULL goes unnoticed.
import {InputError} from '../base/errors.ts';
import type {Addition, Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import type {Control} from '../uefi/control.ts';
import {array, method, POINTER, protocol, UINT64} from '../uefi/efi.ts';
import {allInstances} from '../uefi/instances.ts';

// PI 1.8 vol. 2, 12.3.
const CpuArch = protocol({
  name: 'CpuArch',
  guid: '26baccb1-6f42-11d4-bce7-0080c73c8881',
  members: {
    otherFunctions: array(POINTER, 7),
    setMemoryAttributes: method({baseAddress: UINT64, length: UINT64, attributes: UINT64}),
  },
});
const EFI_MEMORY_RP = 0x2000;
export const pageSize = 4096;

export class NullGuard implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  configure(): Addition {
    const {nullGuard, probe} = this.#machine.spec;
    if (nullGuard && !probe) throw new InputError('"nullGuard" needs the probe; remove "probe: false".');
    return {};
  }

  async beforeConnecting(control: Control): Promise<void> {
    if (!this.#hasDisplay) await this.#unmapPageZero(control);
  }

  async beforeBootOption(control: Control): Promise<void> {
    if (this.#hasDisplay) await this.#unmapPageZero(control);
  }

  /** OVMF's video driver, as it starts, writes an interrupt vector for old versions of Windows to page 0. */
  get #hasDisplay(): boolean {
    return this.#machine.hardware.devices.some(({definition}) => definition.role === 'display');
  }

  async #unmapPageZero({guest}: Control): Promise<void> {
    const {spec, platform} = this.#machine;
    if (!spec.nullGuard || !platform.mapsPageZero) return;
    const outcome = await guest.quietly(async () => {
      // So that it is given to nobody else. If this fails, the firmware has seen to that.
      await guest.bootServices.allocatePages({type: 'AllocateAddress', pages: 1, memory: 0});
      const [cpu] = await allInstances(guest, CpuArch);
      return cpu?.setMemoryAttributes({baseAddress: 0, length: pageSize, attributes: EFI_MEMORY_RP});
    });
    if (outcome?.status !== 'EFI_SUCCESS')
      throw new InputError(
        `This firmware cannot unmap page 0 (${outcome?.status}); set "nullGuard" to false.`,
      );
  }
}
