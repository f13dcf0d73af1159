// Function pointers, and the tables and protocols that hold them.
import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {keys, validate} from '../../input/validate.ts';
import {mostArguments} from '../probe/mailbox.ts';
import type {Status} from '../status.ts';
import {type Fields, type Struct, struct} from './aggregates.ts';
import {call, type Signature} from './call.ts';
import {answer, type Handler} from './callback.ts';
import type {Guest} from './guest.ts';
import type {Answer, Inputs, Outputs, Parameters, Received} from './parameters.ts';
import {type Pointer, pointerWith} from './pointers.ts';
import {guidPattern, POINTER, STATUS} from './scalars.ts';
import {type AnyType, type At, type InOf, load, type OutOf, type Type} from './type.ts';

type Returns = AnyType | 'void' | 'never';
type Returned<R> = R extends typeof STATUS
  ? {status: Status}
  : R extends AnyType
    ? {result: OutOf<R>}
    : unknown;

export type Call<P, R> = (
  ...input: Record<never, never> extends Inputs<P> ? [input?: Inputs<P>] : [input: Inputs<P>]
) => Promise<Returned<R> & Outputs<P>>;

type Reply<P, R> = R extends typeof STATUS
  ? // biome-ignore lint/suspicious/noConfusingVoidType: a function without a return statement means success
    Status | ({status?: Status} & Answer<P>) | void
  : R extends AnyType
    ? {result: InOf<R>} & Answer<P>
    : unknown;

export type Implementation<P, R> = (input: Received<P>) => Reply<P, R> | Promise<Reply<P, R>>;

/** It reads as an address, and takes a function written in TypeScript too. */
export interface FunctionType<P extends Parameters = Parameters, R extends Returns = Returns>
  extends Type<number, Implementation<P, R> | number | At | null> {
  readonly signature: {parameters: P; returns: R; hasThis: boolean};
}

function functionType<P extends Parameters, R extends Returns>(
  parameters: P,
  returns: R,
  hasThis: boolean,
): FunctionType<P, R> {
  const signature = {parameters, returns, hasThis};
  checkSignature(signature);
  const keysOf = new WeakMap<object, object>();
  return {
    ...POINTER,
    signature,
    write(block, offset, value) {
      if (typeof value !== 'function') return POINTER.write(block, offset, value);
      const {guest} = block;
      const key = keysOf.get(value) ?? {};
      keysOf.set(value, key);
      const handler = value as Handler;
      const address = guest.thunk(key, words =>
        answer(guest, value.name || 'callback', signature, handler, words),
      );
      return POINTER.write(block, offset, address);
    },
  };
}

function checkSignature({parameters, hasThis}: Signature): void {
  const entries = Object.entries(parameters);
  if (entries.length + Number(hasThis) > mostArguments)
    throw new InputError(`A function takes at most ${mostArguments} arguments.`);
  for (const [name, parameter] of entries) {
    if (typeof parameter !== 'object' || !('kind' in parameter || 'read' in parameter)) {
      throw new InputError(
        `The parameter "${name}" needs a type, such as efi.UINT32 or efi.out(efi.UINT32).`,
      );
    }
    const byValue = 'kind' in parameter ? parameter.kind === 'optional' && parameter.type : parameter;
    // UEFI 2.10, 2.3.4.2: any other size is passed by reference.
    if (byValue && ![1, 2, 4, 8].includes(byValue.size)) {
      throw new InputError(
        `The parameter "${name}" does not fit a register; declare it as efi.pointer(...).`,
      );
    }
    const other = 'direction' in parameter ? parameter.size : 'count' in parameter ? parameter.count : name;
    if (!(other in parameters))
      throw new InputError(`The size of "${name}" is "${other}", which is no parameter.`);
  }
}

/** A function whose first argument is the protocol itself. It returns a status unless told otherwise. */
export function method<P extends Parameters, R extends Returns = typeof STATUS>(
  parameters: P,
  returns?: R,
): FunctionType<P, R> {
  return functionType(parameters, (returns ?? STATUS) as R, true);
}

/** A function without `This`: a service, or a notification. */
export function func<P extends Parameters, R extends Returns = typeof STATUS>(
  parameters: P,
  returns?: R,
): FunctionType<P, R> {
  return functionType(parameters, (returns ?? STATUS) as R, false);
}

/** A table of functions and data. */
export interface Table<F extends Fields = Fields> {
  readonly name: string;
  readonly layout: Struct<F>;
}

export interface Protocol<F extends Fields = Fields> extends Table<F> {
  readonly guid: string;
}

export function table<F extends Fields>(name: string, members: F): Table<F> {
  return {name, layout: struct(members)};
}

const protocolSchema = keys({
  name: z.string().min(1),
  guid: z.string().regex(guidPattern, 'expected a GUID such as 964e5b21-6459-11d2-8e39-00a0c969723b'),
  members: z.record(
    z
      .string()
      .refine(
        name => !['address', 'handle', 'devicePath', 'then'].includes(name),
        'this name is taken; choose another',
      ),
    z.unknown(),
  ),
});

/** Declares a protocol: its members in the order of its C structure. */
export function protocol<F extends Fields>(declaration: {
  name: string;
  guid: string;
  members: F;
}): Protocol<F> {
  const {name, guid} = validate(protocolSchema, declaration, 'protocol()');
  return {...table(name, declaration.members), guid: guid.toLowerCase()};
}

/** A function for each member. That of a data member reads it anew each time, as the guest may change it. */
export type Bound<F> = {
  readonly [Name in keyof F]: F[Name] extends {signature: {parameters: infer P; returns: infer R}}
    ? Call<P, R>
    : () => Promise<OutOf<F[Name]>>;
};

export function bind<F extends Fields>(
  guest: Guest,
  {name, layout}: Table<F>,
  locate: () => number | Promise<number>,
): Bound<F> {
  const members = layout.members.map(({name: member, offset, type}) => {
    const action = async (input: unknown): Promise<unknown> => {
      const self = await locate();
      if (!('signature' in type)) return load(guest, type, self + offset);
      return call(
        {guest, self},
        {address: self + offset, isIndirect: true},
        type.signature as Signature,
        input,
      );
    };
    return [member, (input: unknown = {}) => guest.step(`${name}.${member}`, input, () => action(input))];
  });
  return Object.fromEntries(members);
}

/** A pointer to another table, such as the file that `Open()` gives. It takes an implementation too. */
export function interfaceOf<F extends Fields>(
  declared: () => Table<F>,
): Pointer<Bound<F> & At, InOf<Struct<F>>> {
  return pointerWith(
    async (guest, address) => ({...bind(guest, declared(), () => address), address}),
    (block, at, members: InOf<Struct<F>>) => {
      const {layout} = declared();
      layout.write(block, block.append(at, layout.size), members);
    },
  );
}
