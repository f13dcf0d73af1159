// The ChaosKey, a hardware random number generator by Altus Metrum.
import {randomBytes} from 'node:crypto';
import {keys, validate} from '../input/validate.ts';
import type {Description} from './description.ts';
import {UsbDevice, type UsbOptions, usbOptionsShape} from './usb-device.ts';

const [COOKED, RAW] = [0x85, 0x86];
const VENDOR_SPECIFIC = 0xff;
const packetSize = 64;

const description: Description = {
  usbVersion: 0x0110,
  class: VENDOR_SPECIFIC,
  maxPacketSize0: 32,
  vendorId: 0x1d50,
  productId: 0x60c6,
  deviceVersion: 0x0100,
  manufacturer: 'altusmetrum.org',
  product: 'ChaosKey-hw-1.0-sw-1.6.7',
  serialNumber: '000000000000000000000001',
  interfaces: [{class: VENDOR_SPECIFIC, endpoints: [COOKED, RAW].map(address => ({address, type: 'bulk'}))}],
};

function noise(endpoint: number, length: number): Buffer {
  // The key sends only whole packets, so a driver that asks for part of one gets babble.
  const bytes = randomBytes(Math.ceil(length / packetSize) * packetSize);
  // The noise source's own samples have 12 bits, in little-endian words.
  if (endpoint === RAW) for (let at = 1; at < bytes.length; at += 2) bytes[at] = bytes.readUInt8(at) & 0x0f;
  return bytes;
}

export const chaosKeySchema = keys(usbOptionsShape);

/** Uniform bytes on endpoint 0x85, and raw samples on 0x86. What it sent is in `transfers`. */
export function chaosKey(options: UsbOptions = {}): UsbDevice {
  validate(chaosKeySchema, options, 'chaosKey()');
  return new UsbDevice(
    {type: 'chaoskey', speeds: ['full'], describe: () => description, create: () => ({onIn: noise})},
    options,
  );
}
