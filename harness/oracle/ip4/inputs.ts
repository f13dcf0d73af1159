// The inputs of the steps `Ip4.*` and `Ip4Config2.*`. What is left out is zero, and null is a NULL pointer.
import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {didYouMean, keys, oneOf, validate} from '../../input/validate.ts';
import {ipSchema} from '../../net/field-schemas.ts';
import {dataTypes} from '../../uefi/protocols/ip4-config2.ts';
import type {Values} from '../model/model.ts';

const some = <Shape extends z.ZodRawShape>(shape: Shape) => keys(shape).partial();
const [flag, u8, u32] = [z.boolean(), z.int().min(0).max(0xff), z.uint32()];
const hex = z.string().regex(/^([\da-f]{2})*$/, 'expected bytes in lower-case hexadecimal');
const name = z.string().min(1).nullable();
const address = ipSchema.nullable();
const header = {typeOfService: u8, timeToLive: u8, doNotFragment: flag};

const txData = some({
  destinationAddress: ipSchema,
  overrideData: some({sourceAddress: ipSchema, gatewayAddress: ipSchema, protocol: u8, ...header}).nullable(),
  options: hex,
  /** A list is a fragment table. */
  data: z.union([hex, z.array(hex)]),
  /** The sum of the fragments' lengths, unless it is given. */
  totalDataLength: u32,
});
/** `child` is `a` unless given. A token's event is called `child.token`, and `event: null` makes it NULL. */
const token = {child: name, token: name, event: z.null()};
const dataType = z.union([oneOf(Object.keys(dataTypes) as [string]), u32.min(Object.keys(dataTypes).length)]);
/** A policy, `{address, subnetMask}`, or a list of addresses. */
const data = z.union([z.string(), u32, some({address: ipSchema, subnetMask: ipSchema}), z.array(ipSchema)]);

const schemas = {
  'Ip4.getModeData': some({child: name}),
  'Ip4.configure': some({
    child: name,
    ipConfigData: some({
      defaultProtocol: u8,
      acceptAnyProtocol: flag,
      acceptIcmpErrors: flag,
      acceptBroadcast: flag,
      acceptPromiscuous: flag,
      useDefaultAddress: flag,
      stationAddress: ipSchema,
      subnetMask: ipSchema,
      ...header,
      rawData: flag,
      receiveTimeout: u32,
      transmitTimeout: u32,
    }).nullable(),
  }),
  'Ip4.groups': some({child: name, joinFlag: flag, groupAddress: address}),
  'Ip4.routes': some({
    child: name,
    deleteRoute: flag,
    subnetAddress: address,
    subnetMask: address,
    gatewayAddress: address,
  }),
  'Ip4.transmit': some({...token, txData: txData.nullable()}),
  'Ip4.receive': some(token),
  'Ip4.cancel': some({child: name, token: name}),
  /** `frame` reaches the NIC just before the call. */
  'Ip4.poll': some({child: name, frame: hex.min(28, 'expected an Ethernet frame')}),
  'Ip4.destroyChild': some({child: name}),
  'Ip4Config2.setData': some({data: data.nullable(), dataSize: u32}).extend({dataType}),
  'Ip4Config2.getData': some({dataSize: u32.nullable()}).extend({dataType}),
  'Ip4Config2.registerDataNotify': keys({dataType, event: name}),
  'Ip4Config2.unregisterDataNotify': keys({dataType, event: name}),
};

export type TxData = z.output<typeof txData>;
export type TokenInput = z.output<(typeof schemas)['Ip4.transmit']>;
export interface DataInput {
  dataType?: string | number;
  data?: unknown;
  /** The size of `data`, unless it is given. */
  dataSize?: number | null;
  event?: string | null;
}

export function checkCall(call: string, input: Values): void {
  const valid = Object.keys(schemas);
  if (!valid.includes(call))
    throw new InputError(`unknown call "${call}"${didYouMean(call, valid)} Valid calls: ${valid.join(', ')}`);
  validate<unknown>(schemas[call as keyof typeof schemas], input, call);
}
