import {inspect} from 'node:util';
import {roundUp} from '../../../images/size.ts';
import {InputError} from '../../base/errors.ts';
import {Block, pointerSize} from './block.ts';
import type {Guest} from './guest.ts';

/** A C type: how a value lies in the guest's memory. `Out` is what reading gives; writing may take more forms. */
export interface Type<Out = unknown, In = Out> {
  readonly size: number;
  readonly align: number;
  read(bytes: Buffer, offset: number, guest: Guest): Out | Promise<Out>;
  write(block: Block, offset: number, value: In): void;
}

export type AnyType = Type<unknown, never>;
export type OutOf<T> = T extends Type<infer Out, never> ? Out : never;
export type InOf<T> = T extends {write(block: Block, offset: number, value: infer In): void} ? In : never;

/** Guest memory that is there already, where a pointer is wanted. */
export interface At {
  readonly address: number;
}

export function isAt(value: unknown): value is At {
  return typeof (value as Partial<At> | null | undefined)?.address === 'number';
}

export function wrongValue(wanted: string, value: unknown): InputError {
  return new InputError(
    `expected ${wanted}, not ${inspect(value, {depth: 0, maxArrayLength: 4, breakLength: 200})}`,
  );
}

/** Puts the name of the field or parameter before a complaint about its value. */
export function naming<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) error.message = `${name}: ${error.message}`;
    throw error;
  }
}

export async function load<Out>(guest: Guest, type: Type<Out, never>, address: number): Promise<Out> {
  return type.read(await guest.read(address, type.size), 0, guest);
}

/** Writes a value in place. What it points to goes into one new pool allocation, which is then the guest's. */
export async function save<In>(
  guest: Guest,
  type: Type<unknown, In>,
  address: number,
  value: In,
): Promise<void> {
  const block = new Block(guest, type.size);
  type.write(block, 0, value);
  if (block.size === type.size) return guest.write(address, block.at(0));
  const tailAt = roundUp(type.size, pointerSize);
  const tail = await guest.allocate(block.size - tailAt);
  const bytes = block.at(tail - tailAt);
  await guest.write(tail, bytes.subarray(tailAt));
  await guest.write(address, bytes.subarray(0, type.size));
}

/** Puts a value and all that it points to into one pool allocation. */
export async function store<In>(
  guest: Guest,
  type: Type<unknown, In>,
  value: In | undefined,
): Promise<number> {
  const block = new Block(guest, type.size);
  if (value !== undefined) type.write(block, 0, value);
  const address = await guest.allocate(block.size);
  await guest.write(address, block.at(address));
  return address;
}

/** A type with the layout of `base` and values of another form. */
export function converted<Base, BaseIn, Out, In = Out>(
  base: Type<Base, BaseIn>,
  fromBase: (value: Base) => Out,
  toBase: (value: In) => BaseIn,
): Type<Out, In> {
  return {
    size: base.size,
    align: base.align,
    read: async (bytes, offset, guest) => fromBase(await base.read(bytes, offset, guest)),
    write: (block, offset, value) => base.write(block, offset, toBase(value)),
  };
}
