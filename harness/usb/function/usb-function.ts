// A USB device controller for one guest, which another guest sees as a device.
import {z} from 'zod';
import {milliseconds} from '../../base/duration.ts';
import {InputError} from '../../base/errors.ts';
import type {DeviceDefinition} from '../../devices/device.ts';
import {validate} from '../../input/validate.ts';
import type {Instance} from '../../uefi/instances.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import {UsbDevice} from '../usb-device.ts';
import {plugCable} from './cable.ts';
import {Controller} from './controller.ts';
import {functionIo, Produced} from './function-io.ts';
import {optionsSchema, type Settings, type UsbFunctionOptions} from './options.ts';

export class UsbFunction extends UsbDevice {
  /** The protocol in the device's machine. */
  readonly io: Instance<'UsbFunctionIo'>;
  readonly #controller: Controller;
  readonly #patienceMs: number;

  /** @internal */
  constructor(io: Instance<'UsbFunctionIo'>, controller: Controller, settings: Settings) {
    const {speed, faults, bootIndex, patience} = settings;
    super(
      {
        type: 'usb-function',
        speeds: speed === 'high' ? ['high', 'full'] : ['full'],
        describe: () => controller.description ?? {},
        create: port => controller.behaviour(port),
      },
      {faults, bootIndex},
    );
    this.io = io;
    this.#controller = controller;
    this.#patienceMs = patience === 0 ? 0 : milliseconds(patience);
  }

  /** @internal */
  override get definition(): DeviceDefinition {
    const own = super.definition;
    return {...own, attach: site => plugCable(this.#controller, site, own.attach, this.#patienceMs)};
  }

  override send(): never {
    throw new InputError('send(): a USB function sends what its driver gives to Transfer().');
  }

  /** Tells the driver that the bus is suspended. QEMU does not pass on that a host has done so. */
  suspend(): void {
    this.#controller.signal({message: 'EfiUsbMsgBusEventSuspend'});
  }

  resume(): void {
    this.#controller.signal({message: 'EfiUsbMsgBusEventResume'});
  }
}

const machineSchema = z.custom(
  value => typeof value === 'object' && value !== null && 'uefi' in value,
  'expected the machine that is to be the device, from "await rig.boot()"',
);

/** Installs EFI_USBFN_IO_PROTOCOL in `vm`, and gives the device to plug into another machine. */
export async function usbFunction(
  vm: {readonly uefi: Uefi},
  options: UsbFunctionOptions = {},
): Promise<UsbFunction> {
  validate(machineSchema, vm, 'usbFunction()');
  const settings = validate(optionsSchema, options, 'usbFunction()');
  const controller = new Controller();
  const {handle} = await vm.uefi.install(Produced, functionIo(vm.uefi, controller, settings));
  const io = (await vm.uefi.on(handle, 'UsbFunctionIo')) as Instance<'UsbFunctionIo'>;
  return new UsbFunction(io, controller, settings);
}
