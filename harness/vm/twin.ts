// Boots a machine for the oracle's twin.
import {setImmediate as nextTurn} from 'node:timers/promises';
import {z} from 'zod';
import type {Device} from '../devices/device.ts';
import {type NicOptions, virtioNet} from '../devices/nic.ts';
import {InputError} from '../errors.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {network} from '../net/network.ts';
import type {Implementation} from '../oracle/model/model.ts';
import {subjects} from '../oracle/twin/subjects.ts';
import {Twin} from '../oracle/twin/twin.ts';
import {devicePathFromText, devicePathToText} from '../uefi/device-path/device-path.ts';
import {devicePathOf} from '../uefi/instances.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {boot} from './boot.ts';
import {optionPath} from './option-path.ts';
import {type BootOptions, bootOptionsSchema} from './options.ts';
import {machineOf, type Vm} from './vm.ts';

const {firmware, vars, drivers, usbController, timeout} = bootOptionsSchema.shape;

export interface TwinOptions
  extends Pick<BootOptions, 'firmware' | 'vars' | 'drivers' | 'usbController' | 'timeout'> {
  /** `snp` is the NIC's driver alone. `ip4` is edk2's ARP and IP4 on top of it. */
  subject: 'snp' | 'ip4';
  /** Such as `e1000`, the function itself. The default is `virtioNet`. */
  nic?: ((options: NicOptions) => Device) | undefined;
}

const schema = keys({
  subject: oneOf(['snp', 'ip4']),
  nic: z.instanceof(Function, {error: 'expected a function such as e1000, without calling it'}).optional(),
  firmware,
  vars,
  drivers,
  usbController,
  timeout,
});

const driverOf: Record<string, Implementation> = {'virtio-net': 'edk2 virtio-net', e1000: 'iPXE'};
const mac = '52:54:00:12:34:56';

/** A machine whose network stack gets the same calls, frames and clock ticks as the model. */
export async function oracleTwin(options: TwinOptions): Promise<Twin & {vm: Vm}> {
  validate(schema, options, 'oracleTwin()');
  const {subject, nic = virtioNet, ...rest} = options;
  const lan = network({silent: true});
  const device = nic({network: lan, mac});
  // Fast-boot leaves the NIC unconnected, so no driver but those of the subject ever touches it.
  const vm = await boot({...rest, to: 'probe', policy: 'fast-boot', oracle: false, devices: [device]});
  const machine = machineOf(vm);
  const {qmp, hardware, surroundings} = machine;
  const guest = machine.control?.guest as ProbeGuest;
  const path = devicePathToText(
    devicePathFromText(await optionPath({device}, hardware, surroundings.workspace)),
  );
  const handle = await connectNic(guest, path.replace(/\/MAC\(.*/, ''), device.type);
  await vm.uefi.clock.freeze();

  const twin = new Twin(
    {
      uefi: vm.uefi,
      handle,
      mac,
      network: lan,
      driver: driverOf[device.type] ?? (device.definition.bus === 'usb' ? 'edk2 USB' : undefined),
      // QEMU moves frames in the loop that also answers QMP: the first answer comes after it has heard of a
      // frame, and the second after the bottom half that carries it. A frame for us is then in our socket.
      async settle() {
        await qmp.execute('query-status');
        await qmp.execute('query-status');
        await nextTurn();
      },
      setLink: up => qmp.execute('set_link', {name: `${device.type}-1`, up}),
      step: (title, action) => machine.wait(title, action, {isTransient: true}),
      onQuirk: quirk => machine.quirks.set(quirk.name, quirk),
    },
    subjects[subject] as (typeof subjects)[string],
  );
  await twin.restart();
  return Object.assign(twin, {vm});
}

/** Connects the controller alone, and gives the handle with its Simple Network Protocol. */
async function connectNic(guest: ProbeGuest, path: string, type: string): Promise<number> {
  const {bootServices} = guest;
  for (const protocol of ['PciIo', 'UsbIo']) {
    for (const controllerHandle of (await bootServices.locateHandleBuffer({protocol})).buffer) {
      if ((await guest.quietly(() => devicePathOf(guest, controllerHandle))) === path)
        await bootServices.connectController({controllerHandle});
    }
  }
  const [handle] = (await bootServices.locateHandleBuffer({protocol: 'SimpleNetwork'})).buffer;
  if (handle === undefined)
    throw new InputError(
      `No driver in this firmware gives ${type} a Simple Network Protocol. Pass one with --driver.`,
    );
  return handle;
}
