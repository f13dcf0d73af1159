// The inputs of the steps `Arp.*`. What is left out is NULL, zero or FALSE, unless a default stands here.
import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {didYouMean, keys, validate} from '../../input/validate.ts';
import {isAddressText} from '../../net/packets/any-address.ts';
import type {Values} from '../model/model.ts';
import {ip4Family} from './state.ts';

const address = z
  .custom<string>(isAddressText, 'expected an address such as 192.0.2.1 or 52:54:00:12:34:56')
  .nullable()
  .default(null);
const flag = z.boolean().default(false);
const count = z.uint32().default(0);
/** An OUT parameter: null passes NULL. */
const output = z.null().optional();
/** Null passes NULL for `This`. */
const child = z.string().min(1).nullable().default('a');
const search = {child, bySwAddress: z.boolean().default(true), addressBuffer: address};
const session = {child, targetSwAddress: address, event: z.string().min(1).nullable().default(null)};

const configData = keys({
  swAddressType: z.int().min(0).max(0xffff).default(ip4Family.type),
  // edk2 has room for no more in an entry, and does not check.
  swAddressLength: z.int().min(0).max(32).default(ip4Family.length),
  stationAddress: address,
  entryTimeOut: count,
  retryCount: count,
  retryTimeOut: count,
});

const schemas = {
  configure: keys({child, configData: configData.nullable().default(null)}),
  add: keys({
    child,
    denyFlag: flag,
    targetSwAddress: address,
    targetHwAddress: address,
    timeoutValue: count,
    overwrite: flag,
  }),
  find: keys({...search, entryLength: output, entryCount: output, entries: output, refresh: flag}),
  delete: keys(search),
  flush: keys({child}),
  request: keys({...session, targetHwAddress: output}),
  cancel: keys(session),
  destroyChild: keys({child}),
};

type Name = keyof typeof schemas;
export type Input<N extends Name> = z.output<(typeof schemas)[N]>;
export type ArpCall = {[N in Name]: {name: N; input: Input<N>}}[Name];

export function parseCall(call: string, input: Values): ArpCall {
  const valid = Object.keys(schemas).map(name => `Arp.${name}`);
  if (!valid.includes(call)) {
    throw new InputError(`unknown call "${call}"${didYouMean(call, valid)} Valid calls: ${valid.join(', ')}`);
  }
  const name = call.slice('Arp.'.length) as Name;
  return {name, input: validate<unknown>(schemas[name], input, call)} as ArpCall;
}

/** The specification's times are in units of 100 ns. */
export const unitsPerMs = 10_000;
