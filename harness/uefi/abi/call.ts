// Calls a guest function by its signature.
import {InputError} from '../../base/errors.ts';
import {ProbeGone} from '../probe/frame.ts';
import {array, checkKeys} from './aggregates.ts';
import {Block, pointerSize} from './block.ts';
import type {Guest, Target} from './guest.ts';
import type {Origin, Parameters} from './parameters.ts';
import {pointer} from './pointers.ts';
import {POINTER, STATUS} from './scalars.ts';
import {type AnyType, isAt, load, naming, type Type, wrongValue} from './type.ts';

export interface Signature {
  parameters: Parameters;
  /** `never` is for a function that ends with a reset or the power going off. */
  returns: AnyType | 'void' | 'never';
  hasThis: boolean;
  /** Gives the parameters that follow from those given. */
  derive?: (given: Values) => Values;
}

export type Values = Record<string, unknown>;

const largestBuffer = 2 ** 30;

/** The key under which the return value comes. */
export const resultKey = ({returns}: Signature): string => (returns === STATUS ? 'status' : 'result');

/** Each parameter with the offset of its argument. */
export function positions({
  parameters,
  hasThis,
}: Signature): [name: string, parameter: Parameters[string], at: number][] {
  return Object.entries(parameters).map(([name, parameter], index) => [
    name,
    parameter,
    (index + Number(hasThis)) * pointerSize,
  ]);
}

export async function call(
  origin: Origin,
  target: Target,
  signature: Signature,
  input: unknown,
): Promise<Values> {
  const given = checkKeys(input, Object.keys(signature.parameters));
  const values = await completed(origin, signature.parameters, {...given, ...signature.derive?.(given)});
  const outputs = await callOnce(origin, target, signature, values);
  const sizes = Object.entries(signature.parameters).flatMap(([name, parameter]) =>
    'direction' in parameter &&
    parameter.direction === 'out' &&
    given[name] === undefined &&
    given[parameter.size] === undefined &&
    parameter.size in outputs
      ? [[parameter.size, outputs[parameter.size]]]
      : [],
  );
  if (outputs.status !== 'EFI_BUFFER_TOO_SMALL' || sizes.length === 0) return outputs;
  return callOnce(origin, target, signature, {...values, ...Object.fromEntries(sizes)});
}

async function completed(origin: Origin, parameters: Parameters, given: Values): Promise<Values> {
  const values = {...given};
  for (const [name, parameter] of Object.entries(parameters)) {
    const value = given[name];
    if ('direction' in parameter && value instanceof Uint8Array && values[parameter.size] === undefined) {
      values[parameter.size] = value.length;
    }
    if ('count' in parameter && Array.isArray(value)) values[parameter.count] ??= value.length;
  }
  for (const [name, parameter] of Object.entries(parameters)) {
    if (values[name] !== undefined) continue;
    if (!('kind' in parameter)) throw new InputError(`"${name}" is missing`);
    if (!('fallback' in parameter)) continue;
    values[name] =
      typeof parameter.fallback === 'function' ? await parameter.fallback(origin) : parameter.fallback;
  }
  return values;
}

/** Reads one OUT parameter from the block as it came back. */
type Reader = (bytes: Buffer, outputs: Values) => unknown;

async function callOnce(
  {guest, self}: Origin,
  target: Target,
  signature: Signature,
  values: Values,
): Promise<Values> {
  const all = positions(signature);
  const block = new Block(guest, (all.length + Number(signature.hasThis)) * pointerSize);
  if (signature.hasThis) POINTER.write(block, 0, self);
  const readers = all.map(([name, parameter, at]) => ({
    name,
    isSized: 'direction' in parameter || 'count' in parameter,
    read: naming(name, () => pass(guest, block, at, parameter, values[name], values)),
  }));

  const {returns} = signature;
  const reply = await guest.invoke(target, block).catch((error: unknown) => {
    if (returns !== 'never' || !(error instanceof ProbeGone)) throw error;
  });
  if (reply === undefined) return {};
  const outputs: Values =
    typeof returns === 'string' ? {} : {[resultKey(signature)]: await returns.read(reply.result, 0, guest)};
  // Sizes first, since buffers are read by them.
  for (const {name, read} of readers.toSorted((a, b) => Number(a.isSized) - Number(b.isSized))) {
    if (read !== undefined) outputs[name] = await read(reply.bytes, outputs);
  }
  return outputs;
}

function pass(
  guest: Guest,
  block: Block,
  at: number,
  parameter: Parameters[string],
  value: unknown,
  values: Values,
): Reader | undefined {
  if (!('kind' in parameter) || parameter.kind === 'optional') {
    const type = ('kind' in parameter ? parameter.type : parameter) as Type;
    if (value !== undefined) type.write(block, at, value);
    return undefined;
  }
  if (value === null || isAt(value)) {
    POINTER.write(block, at, value);
    return undefined;
  }
  if (parameter.kind === 'buffer') {
    if (value === undefined && parameter.direction === 'in') return undefined;
    if (value !== undefined && (parameter.direction === 'out' || !(value instanceof Uint8Array))) {
      throw wrongValue(
        parameter.direction === 'out' ? `nothing here but "${parameter.size}"` : 'bytes, {address} or null',
        value,
      );
    }
    const count = Number(values[parameter.size] ?? 0) || 0;
    const room = Math.max(parameter.bytesIn?.(count, values) ?? count, value?.length ?? 0);
    if (room > largestBuffer)
      throw new InputError(`${room} bytes are too many; to pass only the size, give {address}`);
    const offset = block.append(at, Math.ceil(room));
    if (value !== undefined) block.bytes.set(value, offset);
    if (parameter.direction === 'in') return undefined;
    return (bytes, outputs) => {
      const filled =
        outputs.status === 'EFI_BUFFER_TOO_SMALL'
          ? 0
          : Math.min(Number(outputs[parameter.size] ?? room), room);
      return parameter.decode(bytes.subarray(offset, offset + filled), guest, outputs);
    };
  }
  if (parameter.kind === 'inArray') {
    const list = pointer(array(parameter.type as Type, Array.isArray(value) ? value.length : 0));
    if (value !== undefined) list.write(block, at, value as unknown[]);
    return undefined;
  }
  if (value !== undefined && parameter.kind !== 'inout')
    throw wrongValue('nothing for an OUT parameter, or null', value);
  if (parameter.kind === 'allocated') {
    const offset = block.append(at, pointerSize);
    return async (bytes, outputs) => {
      const address = await POINTER.read(bytes, offset, guest);
      if (address === 0) return [];
      const items = await load(guest, array(parameter.type, Number(outputs[parameter.count] ?? 0)), address);
      await guest.free(address);
      return items;
    };
  }
  const type = parameter.type as Type;
  const offset = block.append(at, type.size);
  if (value !== undefined) type.write(block, offset, value);
  return bytes => type.read(bytes, offset, guest);
}
