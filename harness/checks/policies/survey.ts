// One machine under one policy, stopped where its loader would start.
import {InputError} from '../../base/errors.ts';
import type {Control} from '../../uefi/control.ts';
import {type HandleInfo, readHandles} from '../../uefi/handles.ts';
import {probeImage} from '../../uefi/probe/programs.ts';
import {BootServices} from '../../uefi/services/boot-services.ts';
import {machineOf, type Vm} from '../../vm/vm.ts';
import {type OwnDriver, ownDrivers} from './own-drivers.ts';

/** All the handles that have one device path. */
interface DeviceView {
  handle: number;
  name: string | undefined;
  protocols: Set<string>;
  drivers: Set<string>;
}

export interface Survey {
  vm: Vm;
  /** The image handle of the probe in the option ROM. */
  probe: number;
  handles: HandleInfo[];
  devices: Map<string, DeviceView>;
  drivers: OwnDriver[];
}

export async function survey({vm, probe}: Pick<Survey, 'vm' | 'probe'>): Promise<Survey> {
  const control = machineOf(vm).control as Control;
  const handles = await control.guest.step('handles', {}, () => readHandles(control, true));
  const probeDevice = await (await vm.uefi.on(probe, 'LoadedImage'))?.deviceHandle();
  const devices = new Map<string, DeviceView>();
  for (const {handle, devicePath, controllerName, protocols, drivers} of handles) {
    if (devicePath === '' || handle === probeDevice) continue;
    const view = devices.get(devicePath) ?? {
      handle,
      name: controllerName?.trim(),
      protocols: new Set(),
      drivers: new Set(),
    };
    for (const protocol of protocols) view.protocols.add(protocol);
    for (const {name} of drivers) view.drivers.add(name);
    devices.set(devicePath, view);
  }
  return {vm, probe, handles, devices, drivers: await ownDrivers(vm, handles, probe)};
}

/** For a machine that is stopped at ReadyToBoot. */
export async function surveyAtLoader(vm: Vm): Promise<Survey> {
  const probe = vm.uefi.imageHandle;
  // BDS connects a declared option's own path only as it loads it.
  if (machineOf(vm).spec.nvram?.boot?.length) await replaceLoader(vm);
  return survey({vm, probe});
}

/** Lets BDS go on until it starts an application, and has the probe run in that one's place. */
async function replaceLoader({uefi}: Vm): Promise<void> {
  const {bootServices: address} = await uefi.systemTable();
  await uefi.intercept(
    {...BootServices, guid: ''},
    {address},
    'startImage',
    async ({imageHandle}, original) => {
      const codeType = await (await uefi.on(imageHandle, 'LoadedImage'))?.imageCodeType();
      if (codeType !== 'EfiLoaderCode') return (await original({imageHandle})).status;
      const standIn = await uefi.bootServices.loadImage({sourceBuffer: probeImage()});
      if (standIn.status !== 'EFI_SUCCESS') {
        throw new InputError(
          `The firmware refuses the probe in the loader's place (${standIn.status}). Turn Secure Boot off, or give a bootIndex instead of boot options.`,
        );
      }
      return (await original({imageHandle: standIn.imageHandle})).status;
    },
  );
  await uefi.continue();
  await uefi.expectChained();
}
