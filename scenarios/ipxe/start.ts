// Starts the iPXE under test in the quickest way that its kind allows.
import {readFileSync} from 'node:fs';
import {
  type BootOptions,
  type Device,
  e1000,
  type FatDiskOptions,
  type Files,
  fatDisk,
  type Network,
  type NetworkOptions,
  network,
  probeImage,
  type Rig,
  usbStorage,
  type Vm,
  virtioBlk,
  virtioNet,
} from 'efirig';
import {pxeModules} from '../network/modules.ts';

export const tags = ['ipxe', 'network'];
export const [lab, guest, mac] = ['192.0.2.1', '192.0.2.100', '52:54:00:12:34:56'];

/** Whether the program has this driver or feature, by a name that is in its binary. */
export const has = (program: string, name: string): boolean => readFileSync(program).includes(`${name}\0`);

/** A ROM is taken to have it, since its content is packed. */
export function skipUnlessIpxeHas(rig: Rig, name: string, feature: string): void {
  if (rig.ipxeKind !== 'rom' && !has(rig.ipxe, name)) rig.skip(`This iPXE has no ${feature}`);
}

/** A disk for the program to read. One with a USB stack takes the controller from edk2, and would lose a stick. */
export function diskFor(program: string, options: FatDiskOptions, bootIndex: number): Device {
  return (has(program, 'xhci') ? virtioBlk : usbStorage)({disk: fatDisk(options), bootIndex});
}

export function bootDisk(program: string, files: Files = {}): Device {
  return diskFor(program, {label: 'BOOT', files: {'EFI/BOOT/BOOT*.EFI': {from: program}, ...files}}, 0);
}

export async function startIpxe(
  rig: Rig,
  options: NetworkOptions = {},
  kind = rig.ipxeKind,
): Promise<{vm: Vm; lan: Network}> {
  const boot = (devices: BootOptions['devices']): Promise<Vm> => rig.boot({to: 'power-on', devices});
  if (kind === 'snponly.efi') {
    // It drives only the NIC that it came from.
    await rig.need(pxeModules);
    const lan = network({
      ...options,
      bootFile: kind,
      files: {...options.files, [kind]: {from: rig.needIpxe(kind)}},
    });
    return {lan, vm: await boot([virtioNet({network: lan, mac, bootIndex: 0})])};
  }
  const lan = network(options);
  if (kind === 'rom') {
    rig.needIpxe(kind);
    return {lan, vm: await boot([e1000({network: lan, mac, bootIndex: 0})])};
  }
  return {lan, vm: await boot([bootDisk(rig.needIpxe(kind)), virtioNet({network: lan, mac})])};
}

/** Has iPXE start the probe, which then has control. */
export async function chainProbe({ipxe, uefi}: Vm): Promise<void> {
  await ipxe.load('probe.efi', probeImage());
  // Older builds start an image only on behalf of an open interface.
  await ipxe.start('ifopen ; imgexec --autofree probe.efi');
  await uefi.expectChained();
}
