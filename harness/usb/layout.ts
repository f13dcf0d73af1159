// The standard descriptors (USB 2.0, 9.6), and what a configuration's bytes say that it has.
import {struct, u8, u16} from '../../images/struct.ts';

export const descriptorTypes = {
  device: 1,
  configuration: 2,
  string: 3,
  interface: 4,
  endpoint: 5,
  qualifier: 6,
  bos: 15,
  capability: 16,
  companion: 48,
};
export const endpointTypes = ['control', 'isochronous', 'bulk', 'interrupt'] as const;

const head = {length: u8, type: u8};
const kind = {class: u8, subclass: u8, protocol: u8};

export const DeviceDescriptor = struct({
  ...head,
  usbVersion: u16,
  ...kind,
  maxPacketSize0: u8,
  vendorId: u16,
  productId: u16,
  deviceVersion: u16,
  manufacturer: u8,
  product: u8,
  serialNumber: u8,
  configurations: u8,
});
export const Qualifier = struct({
  ...head,
  usbVersion: u16,
  ...kind,
  maxPacketSize0: u8,
  configurations: u8,
  reserved: u8,
});
export const ConfigurationDescriptor = struct({
  ...head,
  totalLength: u16,
  interfaces: u8,
  value: u8,
  name: u8,
  attributes: u8,
  maxPower: u8,
});
export const InterfaceDescriptor = struct({
  ...head,
  number: u8,
  alternate: u8,
  endpoints: u8,
  ...kind,
  name: u8,
});
export const EndpointDescriptor = struct({
  ...head,
  address: u8,
  attributes: u8,
  maxPacketSize: u16,
  interval: u8,
});

export interface Endpoint {
  address: number;
  type: (typeof endpointTypes)[number];
  maxPacketSize: number;
  interval: number;
}

/** One alternate setting of one interface. */
export interface Setting extends Omit<ReturnType<typeof InterfaceDescriptor.read>, 'endpoints'> {
  endpoints: Endpoint[];
}

export interface Configuration {
  value: number;
  attributes: number;
  settings: Setting[];
  bytes: Buffer;
}

/** Raw descriptors may be cut short. */
export const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], DeviceDescriptor.size);

/** Makes what sense it can of any bytes. */
export function readConfiguration(bytes: Buffer): Configuration {
  const settings: Setting[] = [];
  for (let at = 0; at + 2 <= bytes.length; at += Math.max(bytes.readUInt8(at), 2)) {
    const descriptor = padded(bytes.subarray(at));
    const {type, address, attributes, maxPacketSize, interval} = EndpointDescriptor.read(descriptor, 0);
    if (type === descriptorTypes.interface)
      settings.push({...InterfaceDescriptor.read(descriptor, 0), endpoints: []});
    if (type !== descriptorTypes.endpoint) continue;
    // Bits 11 and 12 count further transactions in a microframe.
    settings.at(-1)?.endpoints.push({
      address,
      type: endpointTypes[attributes & 3] ?? 'control',
      maxPacketSize: maxPacketSize & 0x7ff,
      interval,
    });
  }
  const {value, attributes} = ConfigurationDescriptor.read(padded(bytes), 0);
  return {value, attributes, settings, bytes};
}
