// The devices that need nothing from us while they run.
import {z} from 'zod';
import {InputError} from '../base/errors.ts';
import {keys, validate} from '../input/validate.ts';
import type {Properties} from '../qemu/parts.ts';
import {Device, deviceSchema, mainPart} from './device.ts';

export function usbMouse(): Device {
  return new Device({
    type: 'usb-mouse',
    bus: 'usb',
    attach: site => ({parts: [mainPart(site, 'usb-mouse')]}),
  });
}

export const hubPorts = 8;

/** A full-speed hub with eight ports. */
export function usbHub(options: {devices?: readonly Device[] | undefined} = {}): Device {
  const {devices} = validate(
    keys({devices: z.array(deviceSchema).max(hubPorts).optional()}),
    options,
    'usbHub()',
  );
  return new Device({
    type: 'usb-hub',
    bus: 'usb',
    role: 'hub',
    children: devices,
    attach: site => ({parts: [mainPart(site, 'usb-hub')]}),
  });
}

export function virtioRng(): Device {
  return new Device({
    type: 'virtio-rng',
    bus: 'pci',
    role: 'rng',
    attach: site => ({parts: [mainPart(site, 'virtio-rng-pci')]}),
  });
}

/** A display, which screenshots need. */
export function vga(): Device {
  return new Device({
    type: 'vga',
    bus: 'pci',
    role: 'display',
    attach(site) {
      const {driver, properties} = site.platform.display;
      return {parts: [mainPart(site, driver, properties)]};
    },
  });
}

export const qemuDeviceShape = {
  driver: z
    .string()
    .regex(/^[\w.-]+$/, 'expected the name of a QEMU device alone; give its options as properties'),
  properties: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
};

/** Any device that QEMU's `-device help` lists. One named `usb-…` gets a port and can be hot-plugged. */
export function qemuDevice(driver: string, properties: Properties = {}): Device {
  validate(keys(qemuDeviceShape), {driver, properties}, 'qemuDevice()');
  const {bootindex, id, ...rest} = properties;
  if (bootindex !== undefined && !/^\d+$/.test(String(bootindex))) {
    throw new InputError(`qemuDevice(): bootindex must be a whole number, not ${JSON.stringify(bootindex)}`);
  }
  const isUsbDevice = /^usb-(?!ehci)/.test(driver) && rest.bus === undefined;
  return new Device({
    type: driver,
    bus: isUsbDevice ? 'usb' : 'any',
    needsColdBoot: true,
    bootIndex: bootindex === undefined ? undefined : Number(bootindex),
    attach(site) {
      const part = mainPart({...site, id: String(id ?? site.id)}, driver, {
        ...rest,
        bootindex: site.bootindex,
      });
      return {parts: [{...part, isUntyped: true}]};
    },
  });
}
