// OVMF connects only the devices of QEMU's boot order if it can connect them all, and else everything
// (PlatformBdsConnectSequence). One entry of ours at the head of that order therefore decides which of
// its own two paths an unmodified BDS takes.

import {FirmwareFailure, InputError} from '../base/errors.ts';
import type {Addition, Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import type {Policy} from '../machine/options.ts';
import type {Control} from '../uefi/control.ts';
import {filterInstances} from '../uefi/device-path/device-path.ts';
import {intercept} from '../uefi/instances.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {RuntimeServices} from '../uefi/services/runtime-services.ts';
import {BootVariables} from './boot-variables.ts';

export class BootPolicy implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  configure(): Addition {
    const {spec, platform, hardware} = this.#machine;
    const {policy} = spec;
    if (policy === 'no-usb') checkUsbCanStayOff(this.#machine);
    if (policy === 'connect-all')
      return hardware.hasBootOrder ? {parts: platform.unconnectableBootEntry(0)} : {};
    return policy === undefined || hardware.hasBootOrder ? {} : {parts: platform.idleBootEntry(0)};
  }

  async beforeConnecting({guest}: Control): Promise<void> {
    if (this.#machine.spec.policy === 'no-usb') await guest.quietly(() => leaveUsbUnconnected(guest));
  }

  async beforeBootOption(control: Control): Promise<void> {
    const {spec, health} = this.#machine;
    // Some load options, and the boot menu, connect everything under any policy.
    if (this.#machine.feature(BootVariables).mayConnectAll || health.hasStartedOption) return;
    await checkPolicyHeld(spec.policy, control);
  }
}

function checkUsbCanStayOff({spec, hardware}: Machine): void {
  if (!spec.probe) throw new InputError('The policy "no-usb" needs the probe; remove "probe: false".');
  const bootable = hardware.devices.find(
    ({definition}) => definition.bus === 'usb' && definition.bootIndex !== undefined,
  );
  if (bootable)
    throw new InputError(
      `Under "no-usb" no USB controller is connected, so ${bootable.type} cannot have a bootIndex.`,
    );
}

/**
 * A fast boot connects the USB host controllers only because ConIn holds a short-form path for any USB
 * keyboard. OVMF puts that there after the probe's first stop, so it is taken out at the next sure moment:
 * when BDS asks for DriverOrder, just before it connects the consoles.
 */
async function leaveUsbUnconnected(guest: ProbeGuest): Promise<void> {
  const {runtimeServices} = guest;
  const {runtimeServices: address} = await guest.systemTable();
  const restore = await intercept(
    guest,
    RuntimeServices,
    {address},
    'getVariable',
    async (input, original) => {
      if (input.variableName === 'DriverOrder') {
        await guest.quietly(async () => {
          await restore();
          const {status, attributes, data} = await runtimeServices.getVariable({variableName: 'ConIn'});
          if (status !== 'EFI_SUCCESS') return;
          await runtimeServices.setVariable({
            variableName: 'ConIn',
            attributes,
            data: filterInstances(data, text => !text.startsWith('Usb')),
          });
        });
      }
      const {data, ...outputs} = await guest.quietly(() => original(input));
      return outputs.status === 'EFI_SUCCESS' ? {...outputs, data} : outputs;
    },
  );
}

/** At the first ReadyToBoot. The probe counts the ConnectController() calls on its own handle, which only connect-all makes. */
async function checkPolicyHeld(policy: Policy | undefined, {probe, guest}: Control): Promise<void> {
  if (policy === undefined) return;
  const connectedAll = probe.header.connections > 0;
  const broken = (cause: string): FirmwareFailure =>
    new FirmwareFailure(`The policy "${policy}" did not hold: ${cause}.`);
  if (policy === 'connect-all' && !connectedAll) throw broken('BDS did not connect all controllers');
  if (policy !== 'connect-all' && connectedAll) {
    throw broken(
      'BDS connected all controllers, as edk2 does when it cannot connect a device of the boot order',
    );
  }
  if (
    policy === 'no-usb' &&
    (await guest.bootServices.locateHandleBuffer({protocol: 'Usb2Hc'})).buffer.length > 0
  ) {
    throw broken('a USB host controller was connected');
  }
}
