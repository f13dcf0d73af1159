import {z} from 'zod';
import type {Device} from '../../devices/device.ts';
import {makeDisk} from '../../devices/disk.ts';
import {keys, nearest, oneOf} from '../../input/validate.ts';
import {iscsiTarget, iscsiYamlSchema} from '../../iscsi/target.ts';
import {type Network, network, networkSchema} from '../../net/network.ts';
import type {UsbFault} from '../../usb/faults.ts';
import {UsbDevice, type usbOptionsShape} from '../../usb/usb-device.ts';
import {deviceTypes} from './device-types.ts';
import {withBytes} from './raw-bytes.ts';
import {isRecord, type Path, type YamlSource} from './source.ts';
import {checkFaultDuration} from './values.ts';

const typeSchema = oneOf(Object.keys(deviceTypes) as [string, ...string[]]);

/** The network and the devices of one run of a YAML scenario, made in the order that it names them. */
export class Hardware {
  readonly network: Network;
  readonly #source: YamlSource;
  readonly #plugged = new Map<string, Device>();
  readonly #behindHub = new Map<Device, Device[]>();

  constructor(source: YamlSource, networkOptions: unknown) {
    this.#source = source;
    // The target is a server on the network, and no option of it.
    const {iscsi, ...others} = isRecord(networkOptions) ? networkOptions : {iscsi: undefined};
    const options = source.check(networkSchema, iscsi === undefined ? (networkOptions ?? {}) : others, [
      'network',
    ]);
    for (const [index, fault] of options.faults?.entries() ?? [])
      checkFaultDuration(source, fault, ['network', 'faults', index]);
    this.network = network(options);
    if (iscsi === undefined) return;
    const path = ['network', 'iscsi'];
    const target = source.check(iscsiYamlSchema, iscsi ?? {}, path);
    source.at(path, () => iscsiTarget(this.network, makeDisk(target)));
  }

  add(description: unknown, path: Path): Device {
    const source = this.#source;
    if (!isRecord(description)) throw source.refusal(path, 'expected a device, such as {type: usb-kbd}');
    if (!('type' in description)) {
      const slip = nearest('type', Object.keys(description));
      const hint = slip === undefined ? '' : `; the nearest here is "${slip}"`;
      throw source.refusal(path, `a device needs the key "type"${hint}`);
    }
    const kind = deviceTypes[source.check(typeSchema, description.type, [...path, 'type'])];
    if (kind === undefined) throw source.refusal(path, 'unknown device type');
    const names = Object.fromEntries(
      Object.keys(kind.schema.shape).map(name => [name, z.unknown().optional()]),
    );
    const shape = {type: z.string(), id: z.string().optional(), ...names};
    if (description.type === 'usb-hub') Object.assign(shape, {devices: z.array(z.unknown()).nullish()});
    const {type: _, id, ...given} = source.check(keys(shape), description, path);
    const {devices: listed, ...rest} = given as {devices?: unknown[] | null};
    const isDescribed = 'descriptors' in names;
    const options = source.check(kind.schema, isDescribed ? withBytes(source, rest, path) : rest, path);
    for (const [index, fault] of Array.isArray(options.faults) ? options.faults.entries() : [])
      checkFaultDuration(source, fault, [...path, 'faults', index]);
    const devices = listed?.map((each, index) => this.add(each, [...path, 'devices', index]));
    const device = source.at(path, () => kind.create(options, {network: this.network, devices}));
    if (devices !== undefined) this.#behindHub.set(device, devices);
    if (id === undefined) return device;
    if (this.#plugged.has(id))
      throw source.refusal([...path, 'id'], `another device has the id "${id}"; change one`);
    this.#plugged.set(id, device);
    return device;
  }

  remove(id: string, path: Path): Device {
    const device = this.find(id, path);
    this.#forget(device);
    return device;
  }

  /** One that is written in TypeScript. */
  usbDevice(id: string, path: Path): UsbDevice {
    const device = this.find(id, path);
    if (device instanceof UsbDevice) return device;
    throw this.#source.refusal(
      path,
      `"${id}" is QEMU's own ${device.type}; this step needs a device such as usb-device or hid-keyboard`,
    );
  }

  /** Checked as the device's own `faults` are, since a class may have more kinds. */
  fault(device: UsbDevice, fault: unknown, path: Path): UsbFault {
    const faults = deviceTypes[device.type]?.schema.shape.faults as typeof usbOptionsShape.faults;
    const checked = this.#source.check(faults.unwrap().unwrap().element, fault, path);
    checkFaultDuration(this.#source, fault, path);
    return checked;
  }

  find(id: string, path: Path, when = 'at this step'): Device {
    const device = this.#plugged.get(id);
    if (device !== undefined) return device;
    const ids = [...this.#plugged.keys()];
    const guess = nearest(id, ids);
    const others = ids.length > 0 ? `, or use one of ${ids.join(', ')}` : '';
    const cure = guess === undefined ? `give the device "id: ${id}"${others}` : `did you mean "${guess}"?`;
    throw this.#source.refusal(path, `no device with the id "${id}" is plugged in ${when}; ${cure}`);
  }

  /** A hub takes its devices with it. */
  #forget(device: Device): void {
    for (const [id, each] of this.#plugged) if (each === device) this.#plugged.delete(id);
    for (const child of this.#behindHub.get(device) ?? []) this.#forget(child);
  }
}
