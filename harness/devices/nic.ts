import {z} from 'zod';
import {InputError} from '../errors.ts';
import {keys, validate} from '../input/validate.ts';
import {macSchema} from '../net/description.ts';
import {attachNic, isNetwork, type Network, network} from '../net/network.ts';
import {streamFrames} from '../net/qemu-stream.ts';
import {formatFinding} from '../oracle/finding.ts';
import {qemuDataFile} from '../qemu/binary.ts';
import {openChannel} from '../qemu/channel.ts';
import {type Bootable, bootableShape, Device, mainPart} from './device.ts';

export interface NicOptions extends Bootable {
  /** By default a network of its own. */
  network?: Network | undefined;
  /** By default 52:54:00:12:34:56, and upwards from there. */
  mac?: string | undefined;
}

export const nicShape = {...bootableShape, mac: macSchema.optional()};
const nicSchema = keys({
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

function nic(type: string, bus: 'pci' | 'usb', options: NicOptions, driver: string, rom?: string): Device {
  return new Device({
    type,
    bus,
    role: 'nic',
    bootIndex: options.bootIndex,
    async attach(site) {
      const romfile = rom && (await qemuDataFile(rom));
      const {macs, baseDir} = site.workspace;
      const mac = options.mac ?? freeMac(macs);
      if (macs.has(mac)) throw new InputError(`Two NICs have the MAC address ${mac}. Give ${type} another.`);
      macs.add(mac);
      let send: ((frame: Uint8Array) => void) | undefined;
      const port = await attachNic(options.network ?? network(), {
        mac,
        baseDir,
        capturePath: site.artifact('pcapng'),
        wait: site.wait,
        transmit: frame => send?.(frame),
      }).catch((error: unknown) => {
        macs.delete(mac);
        throw error;
      });
      const channel = await openChannel();
      const netdev = `${site.id}-link`;
      return {
        parts: [
          {
            kind: 'netdev',
            id: netdev,
            options: {type: 'stream', server: false, addr: {type: 'unix', path: channel.path}},
          },
          mainPart(site, driver, {netdev, mac, bootindex: site.bootindex, romfile}),
        ],
        async start() {
          send = streamFrames(await channel.connected, frame => port.receive(frame));
        },
        reset: () => port.reset(),
        async close() {
          channel.close();
          macs.delete(mac);
          await port.close();
        },
        findings: () => port.findings().map(finding => `${site.id}.pcapng, ${formatFinding(finding)}`),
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
