// The devices of one machine: which slot or port each has, and plugging them in and out.

import {InputError} from '../base/errors.ts';
import type {Attachment, Device, KeySink, Site} from '../devices/device.ts';
import {hubPorts, virtioRng} from '../devices/simple.ts';
import type {Platform, UsbController, UsbPort} from '../platform/platform.ts';
import {skipIfDeviceIsMissing} from '../qemu/optional-devices.ts';
import {addPart, type Part, type Properties, removePart} from '../qemu/parts.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Artifacts} from './artifacts.ts';
import type {MachineSpec} from './spec.ts';
import {withUsbHistory} from './usb-history.ts';

export interface Placed {
  device: Device;
  placement: Properties;
  hub: Device | undefined;
  attachment: Attachment;
}

const hubSpeeds = ['low', 'full'];
const usbSpeeds: Record<UsbController, string[]> = {
  uhci: hubSpeeds,
  ehci: [...hubSpeeds, 'high'],
  xhci: [...hubSpeeds, 'high', 'super'],
};
// QEMU's limit; USB 2.0, 4.1.1 allows no more either.
const deepestHubs = 5;

/** Since edk2-stable202405 the network stack does not start without EFI_RNG_PROTOCOL. */
function withImplied(devices: readonly Device[]): readonly Device[] {
  const has = (role: string, among = devices): boolean =>
    among.some(({definition}) => definition.role === role || has(role, definition.children ?? []));
  return has('nic') && !has('rng') ? [...devices, virtioRng()] : devices;
}

/** What the machine offers to every device. */
type Services = Pick<Site, 'workspace' | 'wait' | 'fail' | 'blameHost' | 'watchLink'>;

export class Hardware {
  readonly platform: Platform;
  readonly #services: Services & Pick<Site, 'platform' | 'qemu' | 'e1000Rom'>;
  readonly #artifacts: Artifacts;
  readonly #usb: {parts: Part[]; ports: UsbPort[]};
  readonly #rootPort: Site['usbPort'];
  readonly #counts = new Map<string, number>();
  #placed: Placed[] = [];

  constructor(
    {firmware, qemu, usbController: controller, e1000Rom}: MachineSpec,
    artifacts: Artifacts,
    services: Services,
  ) {
    this.platform = firmware.platform;
    this.#usb = this.platform.usb(controller);
    this.#rootPort = {name: `the ${controller} controller`, speeds: usbSpeeds[controller]};
    this.#artifacts = artifacts;
    this.#services = {...services, platform: this.platform, qemu, e1000Rom};
  }

  /** The USB controller and all devices. Those that QEMU places itself come last, so that they take no slot that another was given. */
  get parts(): Part[] {
    const isFree = ({device}: Placed): number => Number(device.definition.bus === 'any');
    const placed = this.#placed.toSorted((a, b) => isFree(a) - isFree(b));
    return [...this.#usb.parts, ...placed.flatMap(({attachment}) => attachment.parts)];
  }

  get devices(): Device[] {
    return this.#placed.map(({device}) => device);
  }

  placed(device: Device): Placed | undefined {
    return this.#placed.find(placed => placed.device === device);
  }

  get controllerParts(): Part[] {
    return this.#usb.parts;
  }

  /** The parts of the devices that cannot be plugged in later. */
  get fixedParts(): Part[] {
    return this.#placed
      .filter(({device}) => device.definition.bus !== 'usb')
      .flatMap(({attachment}) => attachment.parts);
  }

  get hasBootOrder(): boolean {
    return this.#placed.some(({device}) => device.definition.bootIndex !== undefined);
  }

  /** QEMU gives keys to the keyboard that came last. */
  get keys(): KeySink | undefined {
    return this.#placed.findLast(({attachment}) => attachment.keys !== undefined)?.attachment.keys;
  }

  /** The last requests to the lab's servers, as one text for each network that has had any. */
  get lastRequests(): string[] {
    return [...new Set(this.#placed.flatMap(({attachment}) => attachment.lastRequests?.() ?? []))];
  }

  /** The certificates of the CAs that the NICs' networks want trusted, as DER, each once. */
  get trustedCas(): Buffer[] {
    const all = this.#placed.flatMap(({attachment}) => attachment.trustedCa ?? []);
    return all.filter((each, index) => all.findIndex(other => other.equals(each)) === index);
  }

  /** Places the devices that are there at power-on. */
  async install(devices: readonly Device[]): Promise<void> {
    for (const device of withImplied(devices)) await this.#place(device, undefined);
  }

  async start(qmp: Qmp): Promise<void> {
    await Promise.all(this.#placed.map(({attachment}) => attachment.start?.({qmp})));
  }

  async ready(): Promise<void> {
    await Promise.all(this.#placed.map(({attachment}) => attachment.ready?.()));
  }

  async plug(qmp: Qmp, device: Device, hub: Device | undefined, signal: AbortSignal): Promise<void> {
    if (device.definition.bus !== 'usb') {
      throw new InputError(
        `Only USB devices can be plugged in; the firmware would not see ${device.type}. List it in "devices".`,
      );
    }
    const added: Part[] = [];
    const before = new Set(this.#placed);
    try {
      for (const {attachment} of await this.#place(device, hub)) {
        for (const part of attachment.parts) {
          await addPart(qmp, part).catch(error => skipIfDeviceIsMissing(this.#services.qemu, [part], error));
          added.unshift(part);
        }
        await attachment.start?.({qmp});
      }
    } catch (error) {
      for (const part of added) await removePart(qmp, part, signal).catch(() => {});
      await this.#close(this.#family(device).filter(placed => !before.has(placed)));
      throw error;
    }
  }

  async unplug(qmp: Qmp, device: Device, signal: AbortSignal): Promise<void> {
    const family = this.#family(device);
    if (family.length === 0) throw new InputError(`This ${device.type} is not plugged into the machine.`);
    if (device.definition.bus !== 'usb')
      throw new InputError(`Only USB devices can be unplugged, not ${device.type}.`);
    for (const part of family.flatMap(({attachment}) => attachment.parts).reverse())
      await removePart(qmp, part, signal);
    await this.#close(family);
  }

  reset(): void {
    for (const {attachment} of this.#placed) attachment.reset?.();
  }

  close(): Promise<void> {
    return this.#close(this.#placed);
  }

  async #close(leaving: readonly Placed[]): Promise<void> {
    this.#placed = this.#placed.filter(placed => !leaving.includes(placed));
    const outcomes = await Promise.allSettled(leaving.map(({attachment}) => attachment.close?.()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  /** The device and, if it is a hub, all behind it, parents first. */
  #family(device: Device): Placed[] {
    const children = this.#placed.filter(({hub}) => hub === device);
    return [
      ...this.#placed.filter(placed => placed.device === device),
      ...children.flatMap(child => this.#family(child.device)),
    ];
  }

  async #place(device: Device, hub: Device | undefined): Promise<Placed[]> {
    const {type, bootIndex, children = []} = device.definition;
    if (this.#placed.some(placed => placed.device === device)) {
      throw new InputError(`This ${type} is in the machine already. Make a second one, or unplug it first.`);
    }
    const rival = this.#placed.find(
      placed => bootIndex !== undefined && placed.device.definition.bootIndex === bootIndex,
    );
    if (rival)
      throw new InputError(
        `${rival.device.type} and ${type} both have bootIndex ${bootIndex}. Give each its own.`,
      );

    const count = (this.#counts.get(type) ?? 0) + 1;
    this.#counts.set(type, count);
    const id = `${type.replace(/^[^a-z]/i, 'x$&')}-${count}`;
    const placed: Placed = {device, hub, placement: this.#freePlace(device, hub), attachment: {parts: []}};
    // Listed before it is attached, so that a device plugged at the same time gets another port.
    this.#placed.push(placed);
    placed.attachment = await device.definition.attach({
      ...this.#services,
      id,
      placement: placed.placement,
      // 0 is kept for the entry by which the boot policy steers BDS.
      bootindex: bootIndex === undefined ? undefined : bootIndex + 1,
      usbPort: hub ? {name: 'a hub', speeds: hubSpeeds} : this.#rootPort,
      log: line => this.#artifacts.log(`${id}.log`, line),
      artifact: extension => this.#artifacts.path(`${id}.${extension}`),
      track: kind => this.#artifacts.track(kind, id),
    });
    placed.attachment = withUsbHistory(device, placed.attachment, id, this.#artifacts);
    const family = [placed];
    for (const child of children) family.push(...(await this.#place(child, device)));
    return family;
  }

  #freePlace(device: Device, hub: Device | undefined): Properties {
    const {bus, type} = device.definition;
    if (hub !== undefined && bus !== 'usb')
      throw new InputError(`${type} is no USB device, so it cannot go behind a hub.`);
    if (bus === 'any') return {};
    const places = this.#places(bus, hub);
    const taken = new Set(this.#placed.map(({placement}) => JSON.stringify(placement)));
    const free = places.find(place => !taken.has(JSON.stringify(place)));
    if (free !== undefined) return free;
    const cure = bus === 'usb' ? ' Put some devices behind a usbHub().' : '';
    throw new InputError(
      `There is no room for ${type}: all ${places.length} ${bus.toUpperCase()} places are taken.${cure}`,
    );
  }

  #places(bus: 'pci' | 'usb' | 'cd', hub: Device | undefined): readonly Properties[] {
    const numbered = (count: number, place: (index: number) => Properties): Properties[] =>
      Array.from({length: count}, (_, index) => place(index));
    const {first, last} = this.platform.pciSlots;
    if (bus === 'pci')
      return numbered(last - first + 1, index => ({addr: `${(first + index).toString(16)}.0`}));
    if (bus === 'cd') return this.platform.cdDrives.places;
    if (hub === undefined) return this.#usb.ports.map(port => ({...port}));
    const upstream = this.#placed.find(placed => placed.device === hub)?.placement;
    if (upstream === undefined || hub.definition.role !== 'hub') {
      throw new InputError(`"hub" must be a usbHub() that is plugged into this machine.`);
    }
    if (String(upstream.port).split('.').length > deepestHubs) {
      throw new InputError(`USB allows no more than ${deepestHubs} hubs in a row.`);
    }
    return numbered(hubPorts, index => ({bus: upstream.bus, port: `${upstream.port}.${index + 1}`}));
  }
}
