// The device path by which the firmware knows one of the machine's devices, in full or in a short form (UEFI 2.10, 3.1.2).
import {bootPartition} from '../../images/partition/boot-partition.ts';
import {InputError} from '../base/errors.ts';
import type {Device} from '../devices/device.ts';
import type {Workspace} from '../host/workspace.ts';
import type {Hardware, Placed} from '../machine/hardware.ts';
import type {OptionDeclaration} from '../nvram/declaration.ts';

// What lies between a controller and its medium.
const mediumNodes: Record<string, string[]> = {
  'virtio-scsi': ['Scsi(0x0,0x0)'],
  nvme: ['NVMe(0x1,00-00-00-00-00-00-00-00)'],
};

function refusal({type}: Device, cause: string): InputError {
  return new InputError(`nvram: this ${type} ${cause}.`);
}

/** The nodes from the PCI root to the device. */
export function fullPath(hardware: Hardware, {device, placement, hub, attachment}: Placed): string[] {
  const {bus} = device.definition;
  if (bus === 'any') throw refusal(device, 'goes where QEMU puts it; name it by a "devicePath"');
  if (bus === 'cd') return [hardware.platform.cdDrives.firmwarePath(placement)];
  if (bus === 'pci') return [hardware.platform.firmwarePath(placement), ...(mediumNodes[device.type] ?? [])];
  const upstream = hub && hardware.placed(hub);
  const port = Number(String(placement.port).split('.').at(-1));
  if (upstream) return [...fullPath(hardware, upstream), `USB(${port - 1},0)`];
  return [hardware.platform.usbFirmwarePath(placement, attachment.usb?.speeds ?? ['full'])];
}

async function partitionNodes({device}: Placed, workspace: Workspace): Promise<string[]> {
  const {disk, type} = device.definition;
  if (disk === undefined) throw refusal(device, 'has no disk, so it has no file and no partition');
  const {path, base, sectorSize} = await disk.medium(workspace);
  if (base?.format === 'qcow2' || type === 'cdrom')
    throw refusal(device, 'has an image whose partitions efirig does not read; give "file" without "device"');
  const partition = bootPartition(base?.path ?? path, sectorSize);
  if (partition === undefined) return [];
  const {number, table, signature, startLba, sectorCount} = partition;
  return [`HD(${number},${table},${signature},${startLba},${sectorCount})`];
}

function networkNodes({definition}: Device, mac: string, {uri, ipv6}: OptionDeclaration): string[] {
  // edk2's USB network driver leaves the type at zero, where others say Ethernet.
  const ifType = definition.bus === 'usb' ? 0 : 1;
  return [
    `MAC(${mac.replaceAll(':', '')},${ifType})`,
    ipv6 ? 'IPv6(::,0x0,Static,::,0x40,::)' : 'IPv4(0.0.0.0,0x0,DHCP)',
    ...(uri === undefined ? [] : [`Uri(${uri})`]),
  ];
}

export async function optionPath(
  option: OptionDeclaration,
  hardware: Hardware,
  workspace: Workspace,
): Promise<string> {
  const {device, uri, form = 'full', devicePath} = option;
  if (devicePath !== undefined) return devicePath;
  const file = option.file === undefined ? [] : [`\\${option.file.replaceAll('/', '\\').replace(/^\\/, '')}`];
  if (device === undefined) return file[0] ?? `Uri(${uri})`;
  const placed = hardware.placed(device);
  if (placed === undefined) throw refusal(device, 'is not among the machine\'s "devices"');
  const {usb, mac} = placed.attachment;
  const {lun} = device.definition;
  const ofNic = (['uri', 'ipv6'] as const).find(key => option[key] !== undefined);
  if (ofNic && mac === undefined) throw refusal(device, `is no NIC, so it takes no "${ofNic}"`);

  const partition = file.length > 0 || form === 'hard-drive' ? await partitionNodes(placed, workspace) : [];
  const unit = lun === undefined ? [] : [`Unit(${lun})`];
  const tail = mac === undefined ? [...unit, ...partition, ...file] : networkNodes(device, mac, option);
  if (form === 'full') return [...fullPath(hardware, placed), ...tail].join('/');
  if (form === 'hard-drive') {
    if (partition.length === 0)
      throw refusal(device, 'has no partition table, which the form "hard-drive" needs');
    return [...partition, ...file].join('/');
  }
  if (usb === undefined) throw refusal(device, `cannot be named by the form "${form}"`);
  const {vendorId, productId, serialNumber} = usb;
  if (form === 'usb-class')
    return [`UsbClass(${[vendorId, productId, usb.class, usb.subclass, usb.protocol]})`, ...tail].join('/');
  if (!serialNumber) throw refusal(device, 'has no serial number, which the form "usb-wwid" needs');
  return [`UsbWwid(${vendorId},${productId},0,"${serialNumber}")`, ...tail].join('/');
}
