import {z} from 'zod';
import type {RunStep} from '../host/steps.ts';
import type {Workspace} from '../host/workspace.ts';
import type {GivenFile} from '../input/given-file.ts';
import type {Frame} from '../net/frame.ts';
import type {Platform} from '../platform/platform.ts';
import type {Qemu} from '../qemu/binary.ts';
import type {Part, Properties} from '../qemu/parts.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Disk} from './disk.ts';

/** Sees the traffic of one NIC. */
export interface LinkWatcher {
  /** A frame has passed, in either direction. */
  feed(frame: Frame): void;
  /** The guest was reset. */
  reset(): void;
}

/** A device's site is the slot or port that it is attached to, with all that the machine offers it there. */
export interface Site {
  /** Unique in the machine, such as `usb-storage-1`. */
  id: string;
  /** QEMU's properties for the slot or port that the device was given. */
  placement: Properties;
  bootindex: number | undefined;
  /** For a USB device: what it is plugged into, and the speeds which that carries. */
  usbPort: {name: string; speeds: readonly string[]};
  platform: Platform;
  qemu: Qemu;
  workspace: Workspace;
  /** The user's, in place of QEMU's own. */
  e1000Rom?: string | undefined;
  wait: RunStep;
  /** Fails the scenario, for an error that no step is there to get. */
  fail(error: unknown): void;
  /** Makes a later failure the host's, for this reason. */
  blameHost(reason: string): void;
  /** For a NIC: gives all who want to see its traffic. */
  watchLink(deviceId: string, mac: string): LinkWatcher[];
  /** The path for a file to keep, given its extension. */
  artifact(extension: string): string;
  /** Adds a line to the device's own log. */
  log(line: string): void;
  /** Gives a function that adds to the scenario's timeline. Text can be left to be made when it is needed. */
  track(kind: 'usb' | 'frame'): (text: string | (() => string)) => void;
}

/** What can type, whether QEMU emulates it or not. A chord is a list of key names, pressed in order. */
export interface KeySink {
  press(chord: readonly string[], signal: AbortSignal): Promise<void>;
  /** Why keys are not getting through. */
  explain(): string;
}

/** The class is that of the first interface. */
export interface UsbIdentity
  extends Record<'vendorId' | 'productId' | 'class' | 'subclass' | 'protocol', number> {
  speeds: readonly string[];
  serialNumber: string | undefined;
}

/** One device in one machine. */
export interface Attachment {
  parts: Part[];
  keys?: KeySink;
  /** What a boot option needs to know of a USB device or a NIC. */
  usb?: UsbIdentity;
  mac?: string;
  /** Called once QEMU has the parts; the guest runs only when it resolves. */
  start?(machine: {qmp: Qmp}): Promise<void>;
  /** At every boot the probe holds the firmware back until this resolves, before any USB port is looked at. */
  ready?(): Promise<void>;
  /** The machine was reset. */
  reset?(): void;
  close?(): Promise<void>;
  /** For a NIC: the certificate, as DER, of a CA that the firmware is to trust. */
  trustedCa?: Buffer | undefined;
  /** For a NIC: the file that the lab's servers last opened for it. */
  lastServed?(): GivenFile | undefined;
  /** What the guest has lately asked of this device's servers, for a failure's message. */
  lastRequests?(): string | undefined;
}

export interface DeviceDefinition {
  /** Its `type` in YAML. */
  type: string;
  /** `any` leaves the choice of bus to QEMU. */
  bus: 'pci' | 'usb' | 'cd' | 'any';
  bootIndex?: number | undefined;
  role?: 'nic' | 'rng' | 'display' | 'hub' | undefined;
  /** The one that a boot option for this device names, and its LUN if the device has several. */
  disk?: Disk | undefined;
  lun?: number | undefined;
  /** Set if QEMU cannot, or may not be able to, save the device in a checkpoint. */
  needsColdBoot?: boolean;
  /** The devices on a hub's ports. */
  children?: readonly Device[] | undefined;
  attach(site: Site): Attachment | Promise<Attachment>;
}

/** The description of a device, for `boot()` or `vm.plug()`. It can serve any number of machines. */
export class Device {
  readonly #definition: DeviceDefinition;

  constructor(definition: DeviceDefinition) {
    this.#definition = definition;
  }

  get type(): string {
    return this.#definition.type;
  }

  /** @internal */
  get definition(): DeviceDefinition {
    return this.#definition;
  }
}

export const deviceSchema = z.custom<Device>(value => value instanceof Device, {
  error: ({input}) =>
    typeof input === 'function'
      ? `expected a device; call the function, as in ${input.name}()`
      : 'expected a device, such as usbKeyboard() or usbStorage({disk})',
});

export interface Bootable {
  /** The place in QEMU's boot order, lowest first. */
  bootIndex?: number | undefined;
}

export const bootableShape = {bootIndex: z.int().min(0).max(9999).optional()};

/** The QEMU device that sits in the site's slot or port. */
export function mainPart(site: Site, driver: string, properties: Properties = {}): Part {
  return {kind: 'device', id: site.id, driver, properties: {...site.placement, ...properties}};
}
