// Turns a description into descriptors, and refuses one that cannot be meant.
import {InputError} from '../base/errors.ts';
import {
  type ConfigurationDescription,
  type Description,
  type EndpointDescription,
  type Raw,
  rawBytes,
  type Speed,
} from './description.ts';
import {
  type Configuration,
  ConfigurationDescriptor,
  DeviceDescriptor,
  EndpointDescriptor,
  endpointTypes,
  InterfaceDescriptor,
  padded,
  Qualifier,
  readConfiguration,
  descriptorTypes as types,
} from './layout.ts';
import {hex} from './transfer.ts';

export interface Descriptors {
  speed: Speed;
  device: Buffer;
  configurations: Configuration[];
  /** `owner` is the interface that is asked, if it is not the device. */
  find(type: number, index: number, owner: number | undefined): Buffer | undefined;
}

// USB 2.0, 5.5.3 to 5.8.3, and USB 3.2, 9.6. Interrupt and isochronous endpoints may be smaller.
const packetSizes: Record<Speed, {control: number; bulk: number[]; interrupt: number; isochronous: number}> =
  {
    low: {control: 8, bulk: [], interrupt: 8, isochronous: 0},
    full: {control: 64, bulk: [8, 16, 32, 64], interrupt: 64, isochronous: 1023},
    high: {control: 64, bulk: [512], interrupt: 1024, isochronous: 1024},
    // The control size is an exponent here.
    super: {control: 9, bulk: [1024], interrupt: 1024, isochronous: 1024},
  };
const usbVersions: Record<Speed, number> = {low: 0x0110, full: 0x0200, high: 0x0200, super: 0x0300};
// USB 3.2, 9.6.2: the USB 2.0 extension, and the SuperSpeed capability.
const superSpeedBos = rawBytes('05 0f 1600 02  07 10 02 02000000  0a 10 03 00 0e00 01 0a ff07');
const englishOnly = rawBytes('04 03 0904');

const optional = (raw: Raw | undefined): Buffer[] => (raw === undefined ? [] : [rawBytes(raw)]);

export function stringDescriptor(text: string): Buffer {
  return Buffer.concat([Buffer.of(2 + text.length * 2, types.string), Buffer.from(text, 'utf16le')]);
}

export function buildDescriptors(description: Description, speed: Speed): Descriptors {
  const {
    interfaces,
    configurations: listed,
    descriptors,
    strings: given = {},
    otherDescriptors = [],
  } = description;
  if (interfaces && listed) throw new InputError('give "interfaces" or "configurations", not both');
  const strings = new Map<number, Buffer>([[0, englishOnly]]);
  for (const [index, text] of Object.entries(given))
    strings.set(Number(index), typeof text === 'string' ? stringDescriptor(text) : Buffer.from(text));
  const indexOf = (text: string | undefined, wanted = 0): number => {
    if (text === undefined) return 0;
    let index = wanted;
    while (wanted === 0 && strings.has(index)) index++;
    strings.set(index, stringDescriptor(text));
    return index;
  };

  const [rawDevice, ...rawConfigurations] = descriptors === undefined ? [] : splitDump(rawBytes(descriptors));
  const rawNames = DeviceDescriptor.read(padded(rawDevice ?? Buffer.alloc(0)), 0);
  const names = Object.fromEntries(
    (['manufacturer', 'product', 'serialNumber'] as const).map(key => [
      key,
      indexOf(description[key], rawNames[key]),
    ]),
  );
  const described = listed ?? [{interfaces}];
  const configurations = (
    rawConfigurations.length > 0
      ? rawConfigurations
      : described.map((each, index) => buildConfiguration({value: index + 1, ...each}, speed, indexOf))
  ).map(readConfiguration);
  const values = described.flatMap(({value, raw}, index) => (raw === undefined ? (value ?? index + 1) : []));
  if (new Set(values).size < values.length) throw new InputError('two configurations have the same "value"');

  const {manufacturer: _, product: __, serialNumber: ___, ...numbers} = description;
  const fields = {
    ...numbers,
    usbVersion: description.usbVersion ?? usbVersions[speed],
    maxPacketSize0: description.maxPacketSize0 ?? packetSizes[speed].control,
    configurations: configurations.length,
  };
  const device =
    rawDevice ??
    DeviceDescriptor.encode({...fields, ...names, length: DeviceDescriptor.size, type: types.device});
  const qualifier = Qualifier.encode({
    ...DeviceDescriptor.read(padded(device), 0),
    length: Qualifier.size,
    type: types.qualifier,
  });

  return {
    speed,
    device,
    configurations,
    find(type, index, owner) {
      const other = otherDescriptors.find(
        each => each.type === type && (each.index ?? 0) === index && each.interface === owner,
      );
      if (other !== undefined) return rawBytes(other.raw);
      if (owner !== undefined) return undefined;
      if (type === types.device) return device;
      if (type === types.configuration) return configurations[index]?.bytes;
      if (type === types.string) return strings.get(index);
      if (type === types.qualifier && speed === 'high') return qualifier;
      return type === types.bos && speed === 'super' ? superSpeedBos : undefined;
    },
  };
}

/** The last configuration gets all that is left, whatever length it claims. */
function splitDump(dump: Buffer): Buffer[] {
  const pieces = [dump.subarray(0, DeviceDescriptor.size)];
  const {configurations} = DeviceDescriptor.read(padded(dump), 0);
  for (let rest = dump.subarray(DeviceDescriptor.size); rest.length > 0; ) {
    const {totalLength} = ConfigurationDescriptor.read(padded(rest), 0);
    const length = pieces.length < configurations && totalLength > 0 ? totalLength : rest.length;
    pieces.push(rest.subarray(0, length));
    rest = rest.subarray(length);
  }
  return pieces;
}

function buildConfiguration(
  configuration: ConfigurationDescription,
  speed: Speed,
  indexOf: (text: string | undefined) => number,
): Buffer {
  const {raw, interfaces = [], value, name, selfPowered, remoteWakeup, maxPower = 100} = configuration;
  if (raw !== undefined) return rawBytes(raw);
  const settings = new Set<string>();
  const numbers = new Set<number>();
  const owners = new Map<number, number>();
  let number = -1;
  const body = interfaces.flatMap(setting => {
    const {alternate = 0, endpoints = []} = setting;
    number = setting.number ?? (alternate === 0 ? number + 1 : Math.max(number, 0));
    const title = `interface ${number}${alternate === 0 ? '' : `, alternate setting ${alternate},`}`;
    if (settings.has(title)) throw new InputError(`${title} is described twice`);
    settings.add(title);
    numbers.add(number);
    for (const [index, {address, raw: own}] of endpoints.entries()) {
      const isTwice =
        (owners.get(address) ?? number) !== number ||
        endpoints.findIndex(each => each.address === address) !== index;
      if (isTwice && own === undefined)
        throw new InputError(
          `endpoint ${hex(address)} of ${title} is a duplicate; give each its own address`,
        );
      owners.set(address, number);
    }
    const descriptor = {
      ...setting,
      length: InterfaceDescriptor.size,
      type: types.interface,
      number,
      endpoints: endpoints.length,
      name: indexOf(setting.name),
    };
    return [
      ...optional(setting.before),
      rawBytes(setting.raw ?? InterfaceDescriptor.encode(descriptor)),
      ...optional(setting.extra),
      ...endpoints.flatMap(endpoint => [
        endpoint.raw === undefined ? buildEndpoint(endpoint, speed) : rawBytes(endpoint.raw),
        ...optional(endpoint.extra),
      ]),
    ];
  });
  const totalLength = body.reduce((sum, {length}) => sum + length, ConfigurationDescriptor.size);
  if (totalLength > 0xffff)
    throw new InputError(
      `configuration ${value} has ${totalLength} bytes of descriptors; the most is 65,535`,
    );
  const header = ConfigurationDescriptor.encode({
    length: ConfigurationDescriptor.size,
    type: types.configuration,
    totalLength,
    interfaces: numbers.size,
    value,
    name: indexOf(name),
    attributes: 0x80 | (selfPowered ? 0x40 : 0) | (remoteWakeup ? 0x20 : 0),
    maxPower: Math.ceil(maxPower / (speed === 'super' ? 8 : 2)),
  });
  return Buffer.concat([header, ...body]);
}

function buildEndpoint({address, type, ...given}: EndpointDescription, speed: Speed): Buffer {
  const {bulk, [type === 'bulk' ? 'interrupt' : type]: largest} = packetSizes[speed];
  const {
    maxPacketSize = type === 'bulk' ? (bulk.at(-1) ?? 0) : Math.min(largest, 64),
    interval = type === 'bulk' ? 0 : 4,
  } = given;
  const refuse = (cause: string): InputError =>
    new InputError(`endpoint ${hex(address)}: ${cause}. To have it so anyway, give its descriptor as "raw"`);
  if (speed === 'low' && type !== 'interrupt') throw refuse(`a low-speed device has no ${type} endpoints`);
  if (type === 'bulk' ? !bulk.includes(maxPacketSize) : maxPacketSize > largest) {
    throw refuse(
      `at ${speed} speed its maxPacketSize is ${type === 'bulk' ? bulk.join(' or ') : `at most ${largest}`}, not ${maxPacketSize}`,
    );
  }
  if (type !== 'bulk' && interval === 0) throw refuse('its interval cannot be 0');
  const attributes = endpointTypes.indexOf(type);
  const descriptor = EndpointDescriptor.encode({
    length: EndpointDescriptor.size,
    type: types.endpoint,
    address,
    attributes,
    maxPacketSize,
    interval,
  });
  if (speed !== 'super') return descriptor;
  // USB 3.2, 9.6.7: no bursts and no streams.
  const perInterval = type === 'bulk' ? 0 : maxPacketSize;
  return Buffer.concat([
    descriptor,
    Buffer.of(6, types.companion, 0, 0, perInterval & 0xff, perInterval >> 8),
  ]);
}
