// Boots a machine for the oracle's twin.
import {z} from 'zod';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import type {Device} from '../devices/device.ts';
import {type NicOptions, virtioNet} from '../devices/nic.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import type {Machine} from '../machine/machine.ts';
import {type BootOptions, bootOptionsSchema} from '../machine/options.ts';
import {network} from '../net/network.ts';
import type {Implementation} from '../oracle/model/model.ts';
import {snpSubject} from '../oracle/snp/firmware.ts';
import {ip4Subject} from '../oracle/stack/index.ts';
import {driverReceiver, e1000Receiver} from '../oracle/twin/receivers.ts';

import {Twin} from '../oracle/twin/twin.ts';
import {Wire} from '../oracle/twin/wire.ts';
import {optionPath} from '../policy/option-path.ts';
import {devicePathFromText, devicePathToText} from '../uefi/device-path/device-path.ts';
import {devicePathOf} from '../uefi/instances.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {UsbAdapter} from '../usb/network/usb-adapter.ts';
import {Scope} from '../vm/scope.ts';
import {machineOf, type Vm} from '../vm/vm.ts';
import {hasModules} from './modules-present.ts';
import {adapterReceiver, connectAdapter} from './twin-usb.ts';

const {firmware, arch, vars, drivers, usbController, timeout} = bootOptionsSchema.shape;

export interface TwinOptions
  extends Pick<BootOptions, 'firmware' | 'arch' | 'vars' | 'drivers' | 'usbController' | 'timeout'> {
  /** `snp` is the NIC's driver alone. `ip4` is edk2's ARP and IP4 on top of it. */
  subject: 'snp' | 'ip4';
  /** Such as `e1000`, the function itself. The default is `virtioNet`. */
  nic?: ((options: NicOptions) => Device) | undefined;
}

const schema = keys({
  subject: oneOf(['snp', 'ip4']),
  nic: z.instanceof(Function, {error: 'expected a function such as e1000, without calling it'}).optional(),
  firmware,
  arch,
  vars,
  drivers,
  usbController,
  timeout,
});

const driverOf: Record<string, Implementation> = {'virtio-net': 'edk2 virtio-net', e1000: 'iPXE'};
/** The edk2 modules that give each NIC its Simple Network Protocol. An e1000 has its driver in its own ROM. */
const modulesOf: Record<string, string[]> = {
  'virtio-net': ['VirtioNetDxe'],
  'usb-ecm': ['UsbCdcEcm', 'NetworkCommon', 'SnpDxe'],
  'usb-ncm': ['UsbCdcNcm', 'NetworkCommon', 'SnpDxe'],
  'usb-rndis': ['UsbRndis', 'NetworkCommon', 'SnpDxe'],
};
const mac = '52:54:00:12:34:56';

/** A machine whose network stack gets the same calls, frames and clock ticks as the model. */
export async function oracleTwin(options: TwinOptions): Promise<Twin & {vm: Vm}> {
  validate(schema, options, 'oracleTwin()');
  const {subject, nic = virtioNet, ...rest} = options;
  const lan = network({silent: true});
  const device = nic({network: lan, mac});
  const scope = Scope.currentOrNew();
  // It gets a workspace of its own, since every twin has the same MAC address. Fast-boot leaves the NIC unconnected,
  // so that only the drivers under test ever touch it.
  const vm = await scope.bootApart({
    ...rest,
    to: 'probe',
    policy: 'fast-boot',
    oracle: false,
    devices: [device],
  });
  const machine = machineOf(vm);
  const {qmp, hardware, workspace} = machine;
  const guest = machine.control?.guest as ProbeGuest;
  const path = devicePathToText(devicePathFromText(await optionPath({device}, hardware, workspace)));
  if (device instanceof UsbAdapter) await connectAdapter(vm.uefi, path);
  const {controller, handle} = await connectNic(guest, path.replace(/\/MAC\(.*/, ''));
  if (handle === undefined) throw await explainMissingProtocol(machine, device.type);
  const byDriver = await driverReceiver(guest, handle);
  let receiver = byDriver;
  if (device.type === 'e1000') receiver = await e1000Receiver(guest, controller, byDriver);
  if (device instanceof UsbAdapter) {
    const adapter = workspace.run(() => device.behaviour);
    receiver = await adapterReceiver(vm.uefi, adapter, byDriver);
  }
  await vm.uefi.clock.freeze();

  const twin = new Twin(
    {
      uefi: vm.uefi,
      handle,
      mac,
      wire: new Wire(lan, qmp, `${device.type}-1`, receiver),
      driver: driverOf[device.type] ?? (device.definition.bus === 'usb' ? 'edk2 USB' : undefined),
      hasModule: name => hasModules(machine, [name]),
      step: (title, action) => machine.wait(title, action, {isTransient: true}),
      onStep: (step, {outputs: {status}, events, frames}) =>
        machine.artifacts.log('twin.log', JSON.stringify({step, status, events, frames: frames.length})),
      onQuirk: quirk => scope.noteQuirk(quirk),
    },
    {snp: snpSubject, ip4: ip4Subject}[subject],
  );
  await machine.wait('starting the twin', () => twin.restart());
  return Object.assign(twin, {vm});
}

/** Connects the controller alone, and gives the handle with its Simple Network Protocol. */
async function connectNic(
  guest: ProbeGuest,
  path: string,
): Promise<{controller: number; handle: number | undefined}> {
  const {bootServices} = guest;
  let controller = 0;
  for (const protocol of ['PciIo', 'UsbIo']) {
    for (const controllerHandle of (await bootServices.locateHandleBuffer({protocol})).buffer) {
      if ((await guest.quietly(() => devicePathOf(guest, controllerHandle))) === path)
        controller = controllerHandle;
    }
  }
  if (controller !== 0) await bootServices.connectController({controllerHandle: controller});
  const [handle] = (await bootServices.locateHandleBuffer({protocol: 'SimpleNetwork'})).buffer;
  return {controller, handle};
}

/** A driver that is there and does not start is the firmware's failure. One that is not there is the user's to give. */
async function explainMissingProtocol(machine: Machine, type: string): Promise<Error> {
  const modules = modulesOf[type];
  const lack = `${type} has no Simple Network Protocol`;
  if (type === 'e1000') return new FirmwareFailure(`The driver in its option ROM is there, but ${lack}.`);
  if (modules !== undefined && (await hasModules(machine, modules)))
    return new FirmwareFailure(`${modules[0]} is there, but ${lack}.`);
  return new InputError(
    `No driver in this firmware gives ${type} a Simple Network Protocol. Pass one with --driver.`,
  );
}
