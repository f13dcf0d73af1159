// How a device is described. What is given as bytes is never checked, so that a broken device can be rebuilt.
import {z} from 'zod';
import {messageOf} from '../base/errors.ts';
import {bytesOfText} from '../input/hex-text.ts';
import {keys, oneOf} from '../input/validate.ts';

const speeds = ['low', 'full', 'high', 'super'] as const;
export type Speed = (typeof speeds)[number];

/** Bytes, or text: hexadecimal digits such as `09 04 00`, a hex dump with offsets, or a C array. */
export type Raw = Uint8Array | string;

export function rawBytes(raw: Raw): Buffer {
  return typeof raw === 'string' ? bytesOfText(raw) : Buffer.from(raw);
}

export const rawSchema = z
  .custom<Raw>(
    raw => raw instanceof Uint8Array || typeof raw === 'string',
    'expected bytes, or pairs of hexadecimal digits as text, such as "09 04 00"',
  )
  .superRefine((raw, context) => {
    try {
      if (typeof raw === 'string') bytesOfText(raw);
    } catch (error) {
      context.addIssue({code: 'custom', message: messageOf(error)});
    }
  });

const byte = z.int().min(0).max(0xff);
const word = z.int().min(0).max(0xffff);
// A string descriptor holds 126 UTF-16 units.
const label = z.string().max(126);
/** `raw` stands in for the descriptor itself; `extra`, such as a class descriptor, follows it. */
const rawShape = {raw: rawSchema.optional(), extra: rawSchema.optional()};

const endpointSchema = keys({
  address: byte.refine(
    address => (address & 0x70) === 0 && (address & 0x0f) !== 0,
    'expected 0x01 to 0x0f for OUT, or 0x81 to 0x8f for IN',
  ),
  type: oneOf(['bulk', 'interrupt', 'isochronous']),
  maxPacketSize: word.optional(),
  interval: byte.optional(),
  ...rawShape,
});

const interfaceSchema = keys({
  /** By default the one after the last, or the same as the last for an alternate setting. */
  number: byte.optional(),
  alternate: byte.optional(),
  class: byte.optional(),
  subclass: byte.optional(),
  protocol: byte.optional(),
  name: label.optional(),
  endpoints: z.array(endpointSchema).readonly().optional(),
  /** Descriptors that go before this one, such as an interface association. */
  before: rawSchema.optional(),
  ...rawShape,
});

const configurationSchema = keys({
  value: byte.min(1).optional(),
  name: label.optional(),
  selfPowered: z.boolean().optional(),
  remoteWakeup: z.boolean().optional(),
  /** In mA. */
  maxPower: z.int().min(0).max(500).optional(),
  interfaces: z.array(interfaceSchema).readonly().optional(),
  /** The whole configuration, with its interfaces and endpoints. */
  raw: rawSchema.optional(),
});

/** What any device class lets its user change. */
export const identityShape = {
  speed: oneOf(speeds).optional(),
  vendorId: word.optional(),
  productId: word.optional(),
  deviceVersion: word.optional(),
  usbVersion: word.optional(),
  class: byte.optional(),
  subclass: byte.optional(),
  protocol: byte.optional(),
  maxPacketSize0: byte.optional(),
  manufacturer: label.optional(),
  product: label.optional(),
  serialNumber: label.optional(),
  /** By index. Bytes are a whole descriptor. */
  strings: z
    .record(
      z.string().regex(/^\d{1,3}$/, 'expected a string index'),
      z.union([label, z.instanceof(Uint8Array)]),
    )
    .optional(),
  /** The device descriptor and then, if they are there, the configurations: the format of Linux's sysfs file. */
  descriptors: rawSchema.optional(),
  /** Answers to GET_DESCRIPTOR, before any of ours. With `interface` it is asked of that interface. */
  otherDescriptors: z
    .array(keys({type: byte, index: byte.optional(), interface: byte.optional(), raw: rawSchema}))
    .readonly()
    .optional(),
};

export const descriptionShape = {
  ...identityShape,
  interfaces: configurationSchema.shape.interfaces,
  configurations: z.array(configurationSchema).min(1).max(255).readonly().optional(),
};

export type Identity = z.input<z.ZodObject<typeof identityShape>>;
export type Description = z.input<z.ZodObject<typeof descriptionShape>>;
export type ConfigurationDescription = z.input<typeof configurationSchema>;
export type InterfaceDescription = z.input<typeof interfaceSchema>;
export type EndpointDescription = z.input<typeof endpointSchema>;
