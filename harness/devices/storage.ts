import {z} from 'zod';
import {HostError, InputError} from '../base/errors.ts';
import {keys, validate} from '../input/validate.ts';
import {isBefore, type Qemu} from '../qemu/binary.ts';
import type {Part, Properties} from '../qemu/parts.ts';
import {
  type Bootable,
  bootableShape,
  Device,
  type DeviceDefinition,
  mainPart,
  type Site,
  type UsbIdentity,
} from './device.ts';
import {type Disk, diskSchema} from './disk.ts';

export interface StorageOptions extends Bootable {
  disk: Disk;
  readOnly?: boolean | undefined;
}

export const storageShape = {...bootableShape, readOnly: z.boolean().optional()};
const storageSchema = keys({disk: diskSchema, ...storageShape});

/** `medium` holds the properties that tie a QEMU device to its disk and its place in the boot order. */
function storage(
  type: string,
  bus: DeviceDefinition['bus'],
  {disk, readOnly = false, bootIndex}: Partial<StorageOptions>,
  devices: (site: Site, medium: Properties) => Part[],
  usb?: (site: Site) => UsbIdentity,
): Device {
  return new Device({
    type,
    bus,
    bootIndex,
    disk,
    needsColdBoot: type === 'nvme',
    async attach(site) {
      const {bootindex} = site;
      if (disk === undefined) return {parts: devices(site, {bootindex})};
      const medium = await disk.medium(site.workspace);
      const drive = `${site.id}-medium`;
      const blockSize = medium.sectorSize === 512 ? undefined : medium.sectorSize;
      const sizes = {logical_block_size: blockSize, physical_block_size: blockSize};
      const parts = devices(site, {drive, bootindex, ...sizes});
      if (medium.inUse) {
        throw new InputError(
          `The disk for ${type} is in another device. Unplug or stop that first, or make a second disk.`,
        );
      }
      medium.inUse = true;
      return {
        parts: [
          {kind: 'blockdev', id: drive, options: {...medium.blockdev, 'read-only': readOnly}},
          ...parts,
        ],
        usb: usb?.(site),
        async close() {
          medium.inUse = false;
        },
      };
    },
  });
}

export const usbStorageShape = {...storageShape, removable: z.boolean().optional()};

const qemuStick = {
  vendorId: 0x46f4,
  productId: 1,
  class: 8,
  subclass: 6,
  protocol: 0x50,
  speeds: ['full', 'high', 'super'],
};

/** Some versions of usb-storage take a property and then ignore it (QEMU's commits 3089637461 and 57a8a80d1a). */
function checkStickHonours(qemu: Qemu, {logical_block_size: blockSize, bootindex}: Properties): void {
  const refusal = (what: string, since: string): HostError =>
    new HostError(
      `The USB stick of QEMU ${qemu.version} ignores ${what}. Use usbMassStorage(), or QEMU ${since} or later.`,
    );
  if (isBefore(qemu, '9.0.0')) {
    if (blockSize !== undefined) throw refusal(`a sector size of ${blockSize}`, '9.0');
  } else if (isBefore(qemu, '9.0.3') && bootindex !== undefined) throw refusal('bootIndex', '9.0.3');
}

/** A USB stick with Bulk-Only transport. */
export function usbStorage(options: StorageOptions & {removable?: boolean | undefined}): Device {
  const {removable, ...rest} = validate(
    keys({disk: diskSchema, ...usbStorageShape}),
    options,
    'usbStorage()',
  );
  return storage(
    'usb-storage',
    'usb',
    rest,
    (site, medium) => {
      checkStickHonours(site.qemu, medium);
      return [mainPart(site, 'usb-storage', {...medium, removable, serial: site.id})];
    },
    ({id}) => ({...qemuStick, serialNumber: id}),
  );
}

export function virtioBlk(options: StorageOptions): Device {
  return storage('virtio-blk', 'pci', validate(storageSchema, options, 'virtioBlk()'), (site, medium) => [
    mainPart(site, 'virtio-blk-pci', medium),
  ]);
}

/** A virtio-scsi controller with one disk. */
export function virtioScsi(options: StorageOptions): Device {
  return storage('virtio-scsi', 'pci', validate(storageSchema, options, 'virtioScsi()'), (site, medium) => [
    mainPart(site, 'virtio-scsi-pci'),
    {kind: 'device', id: `${site.id}-disk`, driver: 'scsi-hd', properties: {bus: `${site.id}.0`, ...medium}},
  ]);
}

export function nvme(options: StorageOptions): Device {
  return storage('nvme', 'pci', validate(storageSchema, options, 'nvme()'), (site, medium) => [
    mainPart(site, 'nvme', {...medium, serial: site.id}),
  ]);
}

/** A CD drive, on SATA or, where the firmware has no driver for that, on virtio-scsi; without a disk, an empty one. */
export function cdrom(options: Bootable & {disk?: Disk | undefined} = {}): Device {
  const checked = validate(keys({disk: diskSchema.optional(), ...bootableShape}), options, 'cdrom()');
  return storage('cdrom', 'cd', {...checked, readOnly: true}, (site, {drive, bootindex}) =>
    site.platform.cdDrives.parts(site.id, site.placement, {drive, bootindex}),
  );
}
