// The devices by their YAML `type`: the keys that each takes, and how it is made from them.
import type {z} from 'zod';
import {intelHda, intelHdaSchema, usbAudio} from '../../audio/devices.ts';
import {bootableShape, type Device} from '../../devices/device.ts';
import {diskImage, imageShape, makeDisk, withDiskKeys} from '../../devices/disk.ts';
import {e1000, type NicOptions, nicShape, usbNet, virtioNet} from '../../devices/nic.ts';
import {qemuDevice, qemuDeviceShape, usbHub, usbMouse, vga, virtioRng} from '../../devices/simple.ts';
import {
  cdrom,
  nvme,
  type StorageOptions,
  storageShape,
  usbStorage,
  usbStorageShape,
  virtioBlk,
  virtioScsi,
} from '../../devices/storage.ts';
import {usbKeyboard} from '../../devices/usb-keyboard.ts';
import {keys} from '../../input/validate.ts';
import type {Network} from '../../net/network.ts';
import {chaosKey, chaosKeySchema} from '../../usb/chaos-key.ts';
import {hidKeyboard, hidKeyboardSchema} from '../../usb/hid-keyboard.ts';
import {usbAdapterShape, usbEcm, usbNcm, usbNcmShape, usbRndis} from '../../usb/network/usb-adapter.ts';
import {usbMassStorageType} from '../../usb/storage/mass-storage.ts';
import {usbDevice, usbDeviceShape} from '../../usb/usb-device.ts';

interface Context {
  network?: Network | undefined;
  /** The devices that a hub lists. */
  devices?: Device[] | undefined;
}

export interface DeviceType {
  schema: z.ZodObject;
  create(options: Record<string, unknown>, context: Context): Device;
}

function type<Schema extends z.ZodObject>(
  schema: Schema,
  create: (options: z.output<Schema>, context: Context) => Device,
): DeviceType {
  return {schema, create: (options, context) => create(schema.parse(options), context)};
}

const plain = (create: () => Device): DeviceType => type(keys({}), create);

const nic = (create: (options: NicOptions) => Device, shape: typeof nicShape = nicShape): DeviceType =>
  type(keys(shape), (options, {network}) => create({...options, network}));

/** In YAML a storage device and its disk share one mapping. */
function storage(shape: z.ZodRawShape, create: (options: StorageOptions) => Device): DeviceType {
  return type(withDiskKeys(shape), options => create(makeDisk(options)));
}

export const deviceTypes: Record<string, DeviceType> = {
  'usb-kbd': plain(usbKeyboard),
  'usb-mouse': plain(usbMouse),
  'usb-hub': type(keys({}), (_, {devices}) => usbHub({devices})),
  'usb-storage': storage(usbStorageShape, usbStorage),
  'usb-mass-storage': usbMassStorageType,
  'usb-net': nic(usbNet),
  'usb-rndis': nic(usbRndis, usbAdapterShape),
  'usb-ecm': nic(usbEcm, usbAdapterShape),
  'usb-ncm': nic(usbNcm, usbNcmShape),
  'usb-device': type(keys(usbDeviceShape), usbDevice),
  'hid-keyboard': type(hidKeyboardSchema, hidKeyboard),
  chaoskey: type(chaosKeySchema, chaosKey),
  'virtio-blk': storage(storageShape, virtioBlk),
  'virtio-scsi': storage(storageShape, virtioScsi),
  'virtio-net': nic(virtioNet),
  'virtio-rng': plain(virtioRng),
  e1000: nic(e1000),
  nvme: storage(storageShape, nvme),
  cdrom: type(keys({...imageShape, ...bootableShape}), ({image, bootIndex}) =>
    cdrom({bootIndex, disk: image === undefined ? undefined : diskImage(image)}),
  ),
  'intel-hda': type(intelHdaSchema, intelHda),
  'usb-audio': plain(usbAudio),
  vga: plain(vga),
  qemu: type(keys(qemuDeviceShape), ({driver, properties}) => qemuDevice(driver, properties)),
};
