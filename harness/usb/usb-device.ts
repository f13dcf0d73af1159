// USB devices written in TypeScript.
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {type Bootable, bootableShape, Device, type DeviceDefinition, type Site} from '../devices/device.ts';
import {Workspace} from '../host/workspace.ts';
import type {ArmedFault} from '../input/faults.ts';
import type {Matcher} from '../input/match.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {inspected} from '../net/summary.ts';
import {naming} from '../uefi/abi/type.ts';
import type {Behaviour, Port, UsbHandlers} from './behaviour.ts';
import {type Description, descriptionShape, type Identity, identityShape, type Speed} from './description.ts';
import {buildDescriptors, type Descriptors} from './descriptors.ts';
import {faultSchema, type UsbFault} from './faults.ts';
import {Instance} from './instance.ts';
import {hex, transferPatternSchema, type UsbTransfer} from './transfer.ts';

/** What every device takes, whatever its class. */
export interface UsbOptions extends Identity, Bootable {
  faults?: readonly UsbFault[] | undefined;
}

export const usbOptionsShape = {
  ...identityShape,
  ...bootableShape,
  faults: z.array(faultSchema).readonly().optional(),
};

export interface DeviceClass<B extends Behaviour>
  extends Pick<DeviceDefinition, 'type' | 'role' | 'disk' | 'lun'> {
  /** Those to choose from if the user names none, the preferred first. */
  speeds: readonly [Speed, ...Speed[]];
  /** The user's options go on top of it. */
  describe(speed: Speed): Description;
  create(port: Port): B;
}

const sendSchema = z.union(
  [z.instanceof(Uint8Array), oneOf(['stall', 'error', 'babble'])],
  'expected bytes, "stall", "error" or "babble"',
);

/** Its state belongs to the scenario that uses it, so scenarios can share one without meeting. */
export class UsbDevice<B extends Behaviour = Behaviour> extends Device {
  readonly #instanceIn: (workspace: Workspace) => Instance<B>;
  readonly #descriptors: Descriptors;

  /** @internal */
  constructor({type, role, disk, lun, speeds, describe, create}: DeviceClass<B>, options: UsbOptions) {
    const identity = Object.fromEntries(
      Object.entries(options).filter(([key, value]) => key in identityShape && value !== undefined),
    );
    const descriptorsAt = (speed: Speed): Descriptors => {
      const base = describe(speed);
      const otherDescriptors = [...(options.otherDescriptors ?? []), ...(base.otherDescriptors ?? [])];
      return naming(type, () =>
        buildDescriptors(
          {...base, ...identity, strings: {...base.strings, ...options.strings}, otherDescriptors},
          speed,
        ),
      );
    };
    const wanted = options.speed === undefined ? speeds : [options.speed];
    const instances = new WeakMap<Workspace, Instance<B>>();
    const instanceIn = (workspace: Workspace): Instance<B> => {
      let instance = instances.get(workspace);
      if (instance === undefined) {
        instance = new Instance(create);
        for (const fault of options.faults ?? []) instance.faults.add(fault);
        instances.set(workspace, instance);
      }
      return instance;
    };
    // A comparison of policies, or the oracle, boots machines with workspaces of their own. While the device is in
    // one of those, a handler that uses this object means that machine's copy.
    const lastAttached = new WeakMap<Workspace, Instance<B>>();
    const attach = (site: Site): ReturnType<DeviceDefinition['attach']> => {
      const instance = instanceIn(site.workspace);
      if (!instanceIn(Workspace.current).isAttached) lastAttached.set(Workspace.current, instance);
      return instance.attach(site, descriptorsAt(chooseSpeed(type, wanted, site)));
    };
    super({type, role, disk, lun, bus: 'usb', bootIndex: options.bootIndex, attach});
    this.#instanceIn = workspace => {
      const last = lastAttached.get(workspace);
      return last?.isAttached ? last : instanceIn(workspace);
    };
    this.#descriptors = descriptorsAt(options.speed ?? speeds[0]);
  }

  /** @internal */
  get behaviour(): B {
    return this.#instance.behaviour;
  }

  get #instance(): Instance<B> {
    return this.#instanceIn(Workspace.current);
  }

  /** The last 10,000 transfers that have ended, or 16 MiB of them. */
  get transfers(): UsbTransfer[] {
    return this.#instance.log.items;
  }

  /** The value of the configuration that the guest has chosen, or 0. */
  get configuration(): number {
    return this.#instance.state?.configuration ?? 0;
  }

  /** Queues data, or a failure, on a bulk or interrupt IN endpoint. */
  send(endpoint: number, data: Uint8Array | 'stall' | 'error' | 'babble'): void {
    const all = this.#descriptors.configurations.flatMap(({settings}) =>
      settings.flatMap(({endpoints}) => endpoints),
    );
    const addresses = [...new Set(all.map(({address}) => address).filter(address => address & 0x80))];
    if (!addresses.includes(endpoint)) {
      throw new InputError(
        `send(): ${inspected(endpoint)} is no IN endpoint of this device, which has ${addresses.map(each => hex(each)).join(', ') || 'none'}`,
      );
    }
    validate(sendSchema, data, 'send()');
    void this.#instance.send(endpoint, typeof data === 'string' ? data : Buffer.from(data));
  }

  /** Arms a fault from now on. */
  fault(fault: UsbFault): ArmedFault {
    return this.#instance.faults.add(validate(faultSchema, fault, 'fault()'));
  }

  /** Waits for a transfer to end, looking at all that came after the last match. */
  async expectTransfer(
    match: Matcher<UsbTransfer>,
    options: {timeout?: Duration | undefined} = {},
  ): Promise<UsbTransfer> {
    const {timeout} = validate(keys({timeout: durationSchema.optional()}), options, 'expectTransfer()');
    if (typeof match !== 'function') validate(transferPatternSchema, match, 'expectTransfer()');
    const {log} = this.#instance;
    const wanted = typeof match === 'function' ? 'that a function accepts' : inspected(match);
    return this.wait(`waiting for a USB transfer ${wanted}`, signal => log.expect(match, signal), {
      timeout,
      explain: () => log.explain(match),
    });
  }

  /** @internal Runs a step of the machine that the device is in. */
  get wait(): Site['wait'] {
    const {wait} = this.#instance;
    if (wait === undefined)
      throw new InputError(`This ${this.type} is in no machine yet; boot one with it, or plug it in.`);
    return wait;
  }
}

function chooseSpeed(type: string, wanted: readonly Speed[], {usbPort}: Site): Speed {
  const speed = wanted.find(each => usbPort.speeds.includes(each));
  if (speed !== undefined) return speed;
  throw new InputError(
    `${type} is a ${wanted[0]}-speed device, but ${usbPort.name} carries only ${usbPort.speeds.join(', ')} speed. Change one of them.`,
  );
}

export type UsbDeviceOptions = Description & UsbOptions & UsbHandlers;

const handler = z.instanceof(Function, {error: 'expected a function'}).optional();

export const usbDeviceShape = {...descriptionShape, ...usbOptionsShape};
const usbDeviceSchema = keys({
  ...usbDeviceShape,
  onControl: handler,
  onIn: handler,
  onOut: handler,
  onReset: handler,
});

/** A device of your own. It answers the standard requests by itself. */
export function usbDevice(options: UsbDeviceOptions): UsbDevice {
  validate(usbDeviceSchema, options, 'usbDevice()');
  const {interfaces, configurations, onControl, onIn, onOut, onReset} = options;
  const create = (): Behaviour => ({onControl, onIn, onOut, onReset});
  return new UsbDevice(
    {type: 'usb-device', speeds: ['full'], describe: () => ({interfaces, configurations}), create},
    options,
  );
}
