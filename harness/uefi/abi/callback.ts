// Answers a call from the guest with a function written in TypeScript.
import {InputError} from '../../base/errors.ts';
import {array, bytes, checkKeys} from './aggregates.ts';
import {Block, pointerSize} from './block.ts';
import {positions, resultKey, type Signature, type Values} from './call.ts';
import type {Guest} from './guest.ts';
import type {BufferParameter} from './parameters.ts';
import {POINTER, STATUS} from './scalars.ts';
import {type AnyType, load, naming, save, store, type Type, wrongValue} from './type.ts';

export type Handler = (input: Values) => unknown;

/** Takes the guest's arguments, and gives the return value. */
export async function answer(
  guest: Guest,
  name: string,
  signature: Signature,
  handler: Handler,
  words: Buffer,
): Promise<Buffer> {
  const input = await guest.quietly(() => receive(guest, signature, words));
  const {returns} = signature;
  const returned = (value: unknown): Buffer => {
    const block = new Block(guest, pointerSize);
    if (typeof returns !== 'string' && value !== undefined) {
      naming(`${name}() gave a wrong ${resultKey(signature)}`, () =>
        (returns as Type).write(block, 0, value),
      );
    }
    if (block.size > pointerSize) throw new InputError(`${name}() must return guest memory as {address}`);
    return block.at(0);
  };
  let result: Buffer | undefined;
  await guest.serve(name, input, async () => {
    const value = await handler(input);
    // So that `() => calls.push(1)` will do for a notification.
    const isIgnored =
      typeof returns === 'string' && !positions(signature).some(([, each]) => isOutgoing(each));
    const given = value === undefined || isIgnored ? {} : typeof value === 'string' ? {status: value} : value;
    const outputs = {
      ...naming(`${name}()`, () =>
        checkKeys(given, [resultKey(signature), ...Object.keys(signature.parameters)]),
      ),
    };
    await guest.quietly(() => deliver(guest, name, signature, words, input, outputs));
    result = returned(outputs[resultKey(signature)]);
    return outputs;
  });
  return result ?? returned(returns === STATUS ? 'EFI_DEVICE_ERROR' : undefined);
}

function isOutgoing(parameter: Signature['parameters'][string]): boolean {
  return (
    'kind' in parameter &&
    ('direction' in parameter
      ? parameter.direction !== 'in'
      : !['optional', 'inArray'].includes(parameter.kind))
  );
}

function sizeOf({size, bytesIn}: BufferParameter<'in' | 'out' | 'inout', unknown>, input: Values): number {
  const count = Number(input[size] ?? 0);
  return bytesIn?.(count, input) ?? count;
}

async function receive(guest: Guest, signature: Signature, words: Buffer): Promise<Values> {
  const input: Values = {};
  // Read last, when their sizes are known.
  const sized: [name: string, address: number, type: () => AnyType][] = [];
  const countOf = (name: string): number => Number(input[name] ?? 0);
  for (const [name, parameter, at] of positions(signature)) {
    const address = await POINTER.read(words, at, guest);
    if (!('kind' in parameter)) input[name] = await parameter.read(words, at, guest);
    else if (parameter.kind === 'optional') input[name] = await parameter.type.read(words, at, guest);
    else if (parameter.kind === 'inArray')
      sized.push([name, address, () => array(parameter.type, address && countOf(parameter.count))]);
    else if (address === 0) input[name] = null;
    else if (parameter.kind === 'inout') input[name] = await load(guest, parameter.type, address);
    else if (parameter.kind === 'buffer' && parameter.direction !== 'out')
      sized.push([name, address, () => bytes(sizeOf(parameter, input))]);
  }
  for (const [name, address, type] of sized) input[name] = await load(guest, type(), address);
  return input;
}

async function deliver(
  guest: Guest,
  caller: string,
  signature: Signature,
  words: Buffer,
  input: Values,
  outputs: Values,
): Promise<void> {
  const outgoing = positions(signature).filter(([, parameter]) => isOutgoing(parameter));
  for (const [name, parameter, at] of outgoing) {
    const value = outputs[name];
    const address = await POINTER.read(words, at, guest);
    if (value === undefined) continue;
    if ('count' in parameter && address !== 0) {
      if (!Array.isArray(value)) throw wrongValue(`a list for ${name} of ${caller}()`, value);
      outputs[parameter.count] ??= value.length;
      await save(
        guest,
        POINTER,
        address,
        await store(guest, array(parameter.type as Type, value.length), value),
      );
    } else if ('direction' in parameter) {
      if (!(value instanceof Uint8Array)) throw wrongValue(`bytes for ${name} of ${caller}()`, value);
      const room = address === 0 ? 0 : sizeOf(parameter, input);
      const canTell = outgoing.some(([other]) => other === parameter.size);
      if (canTell) outputs[parameter.size] ??= value.length;
      if (value.length <= room) await guest.write(address, Buffer.from(value));
      else if (canTell) outputs.status ??= 'EFI_BUFFER_TOO_SMALL';
      else
        throw new InputError(
          `${caller}() gave ${value.length} bytes for ${name}, which has room for ${room}`,
        );
    }
  }
  for (const [name, parameter, at] of outgoing) {
    const address = await POINTER.read(words, at, guest);
    if (!('type' in parameter) || 'count' in parameter || outputs[name] === undefined || address === 0)
      continue;
    await save(guest, parameter.type as Type, address, outputs[name]);
  }
}
