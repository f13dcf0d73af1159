import {readFile} from 'node:fs/promises';
import {z} from 'zod';
import {efiImageIn} from '../../images/option-rom.ts';
import {peMachines} from '../../images/pe.ts';
import {InputError, Skip} from '../base/errors.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {macSchema} from '../net/field-schemas.ts';
import {attachNic, isNetwork, type Network, network} from '../net/network.ts';
import {streamFrames} from '../net/qemu-stream.ts';
import {summariseFrame} from '../net/summary.ts';
import {findE1000Rom} from '../platform/ipxe-files.ts';
import {qemuDataFile} from '../qemu/binary.ts';
import {openChannel} from '../qemu/channel.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {type Attachment, type Bootable, bootableShape, Device, mainPart, type Site} from './device.ts';

export interface NicOptions extends Bootable {
  /** By default a network of its own. */
  network?: Network | undefined;
  /** By default 52:54:00:12:34:56, and upwards from there. */
  mac?: string | undefined;
  /** `down` starts with the cable pulled. */
  link?: 'up' | 'down' | undefined;
}

export const nicShape = {...bootableShape, mac: macSchema.optional(), link: oneOf(['up', 'down']).optional()};
export const nicSchema = keys({
  network: z.custom<Network>(isNetwork, 'expected network(...)').optional(),
  ...nicShape,
});

const firstMac = 0x5254_0012_3456;

function freeMac(inUse: ReadonlySet<string>): string {
  for (let number = firstMac; ; number++) {
    const mac = number.toString(16).replace(/..(?!$)/g, '$&:');
    if (!inUse.has(mac)) return mac;
  }
}

/** A NIC's cable to the lab, with its capture. */
export interface Link extends Required<Pick<Attachment, 'reset' | 'close' | 'lastServed' | 'lastRequests'>> {
  mac: string;
  trustedCa: Attachment['trustedCa'];
  /** Takes a frame from the guest. */
  receive(frame: Uint8Array): void;
}

/** `transmit` gets the frames for the guest, and `setLink` tells it of the carrier. */
export async function joinNetwork(
  type: string,
  options: NicOptions,
  site: Site,
  transmit: (frame: Uint8Array) => void,
  setLink: (isUp: boolean) => void | Promise<void>,
): Promise<Link> {
  const {macs, baseDir} = site.workspace;
  const mac = options.mac ?? freeMac(macs);
  if (macs.has(mac)) throw new InputError(`Two NICs have the MAC address ${mac}. Give ${type} another.`);
  macs.add(mac);
  const note = site.track('frame');
  const watchers = site.watchLink(site.id, mac);
  const port = await attachNic(options.network ?? network(), {
    mac,
    baseDir,
    capturePath: site.artifact('pcapng'),
    onFrame(frame) {
      note(() => summariseFrame(frame));
      for (const watcher of watchers) watcher.feed(frame);
    },
    wait: site.wait,
    transmit,
    setLink,
  }).catch((error: unknown) => {
    macs.delete(mac);
    throw error;
  });
  return {
    mac,
    trustedCa: port.trustedCa,
    receive: frame => port.receive(frame),
    lastServed: () => port.lastServed(),
    reset() {
      port.reset();
      for (const watcher of watchers) watcher.reset();
    },
    async close() {
      macs.delete(mac);
      await port.close();
    },
    lastRequests: () => port.lastRequests(),
  };
}

/** Without an image for this processor in it, the firmware would have no driver for the NIC. */
async function qemusRom(name: string, {qemu, platform}: Site): Promise<string> {
  const path = await qemuDataFile(qemu, name);
  const machine = peMachines[platform.efiArchitecture];
  if (efiImageIn(await readFile(path), machine)?.machine === machine) return path;
  throw new Skip(
    `QEMU's ${name} has no driver for ${platform.efiArchitecture}: give iPXE's ${platform.ipxe.buildFolder}/8086100e.efirom with --ipxe`,
  );
}

function nic(type: string, bus: 'pci' | 'usb', options: NicOptions, driver: string, rom?: string): Device {
  return new Device({
    type,
    bus,
    role: 'nic',
    // QEMU cannot save its usb-net.
    needsColdBoot: driver === 'usb-net',
    bootIndex: options.bootIndex,
    async attach(site) {
      const ownRom =
        rom && site.e1000Rom && findE1000Rom(site.e1000Rom, site.workspace.baseDir, site.platform);
      const romfile = rom && (ownRom ?? (await qemusRom(rom, site)));
      let send: ((frame: Uint8Array) => void) | undefined;
      let monitor: Qmp | undefined;
      const setLink = async (up: boolean): Promise<void> => {
        await monitor?.execute('set_link', {name: site.id, up});
      };
      const {mac, receive, ...link} = await joinNetwork(type, options, site, frame => send?.(frame), setLink);
      const channel = await openChannel();
      const netdev = `${site.id}-link`;
      const pullCable = async (): Promise<void> => {
        if (options.link === 'down') await setLink(false);
      };
      return {
        ...link,
        mac,
        parts: [
          {
            kind: 'netdev',
            id: netdev,
            options: {type: 'stream', server: false, addr: {type: 'unix', path: channel.path}},
          },
          mainPart(site, driver, {netdev, mac, bootindex: site.bootindex, romfile}),
        ],
        async start({qmp}) {
          monitor = qmp;
          send = streamFrames(await channel.connected, receive);
          await pullCable();
        },
        // A checkpoint brings the state of its own link with it.
        ready: pullCable,
        async close() {
          channel.close();
          await link.close();
        },
      };
    },
  });
}

/** With no option ROM, so that edk2's own VirtioNetDxe drives it. */
export function virtioNet(options: NicOptions = {}): Device {
  return nic('virtio-net', 'pci', validate(nicSchema, options, 'virtioNet()'), 'virtio-net-pci', '');
}

/** With QEMU's option ROM, so that iPXE drives it. */
export function e1000(options: NicOptions = {}): Device {
  return nic('e1000', 'pci', validate(nicSchema, options, 'e1000()'), 'e1000', 'efi-e1000.rom');
}

/** QEMU's adapter with an RNDIS and a CDC-ECM configuration. OVMF's image has no driver for either. */
export function usbNet(options: NicOptions = {}): Device {
  return nic('usb-net', 'usb', validate(nicSchema, options, 'usbNet()'), 'usb-net');
}
