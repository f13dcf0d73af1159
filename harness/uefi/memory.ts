import {bytes} from './abi/aggregates.ts';
import type {Guest} from './abi/guest.ts';
import {load, save, store, type Type, wrongValue} from './abi/type.ts';

/** A value that stays in the guest's pool, such as a token. It can stand wherever a pointer is wanted. */
export interface Stored<Out, In = Out> {
  readonly address: number;
  read(): Promise<Out>;
  write(value: In): Promise<void>;
  free(): Promise<void>;
}

/** Guest memory by physical address. An aligned 1, 2, 4 or 8 bytes are one access, as registers need. */
export interface Memory {
  read(address: number, size: number): Promise<Buffer>;
  read<Out>(address: number, type: Type<Out, never>): Promise<Out>;
  write(address: number, content: Uint8Array): Promise<void>;
  write<In>(address: number, type: Type<unknown, In>, value: In): Promise<void>;
  /** So many zero bytes, or these bytes. */
  allocate(content: number | Uint8Array): Promise<Stored<Buffer, Uint8Array>>;
  allocate<Out, In>(type: Type<Out, In>, value?: In): Promise<Stored<Out, In>>;
}

const mostBytes = 2 ** 30;

function checked(address: unknown): number {
  if (Number.isSafeInteger(address) && (address as number) >= 0) return address as number;
  throw wrongValue('an address', address);
}

function typeOf(what: number | Uint8Array | Type): Type {
  if (what instanceof Uint8Array) return bytes(what.length) as Type;
  if (typeof what === 'object' && typeof what?.read === 'function') return what;
  if (typeof what === 'number' && Number.isInteger(what) && what >= 0 && what <= mostBytes)
    return bytes(what) as Type;
  throw wrongValue('bytes, a size up to 1 GB, or a type such as efi.UINT32', what);
}

export function createMemory(guest: Guest): Memory {
  const read = (address: number, what: number | Type): Promise<unknown> =>
    guest.step('memory.read', {address}, async () => load(guest, typeOf(what), checked(address)));
  const write = (address: number, what: Uint8Array | Type, value: unknown = what): Promise<void> =>
    guest.step('memory.write', {at: address, value}, async () =>
      save(guest, typeOf(what), checked(address), value),
    );
  const allocate = (
    what: number | Uint8Array | Type,
    value: unknown = what instanceof Uint8Array ? what : undefined,
  ): Promise<Stored<unknown>> =>
    guest.step('memory.allocate', value ?? {}, async () => {
      const type = typeOf(what);
      const address = await store(guest, type, value);
      return {
        address,
        read: () => read(address, type),
        write: next => write(address, type, next),
        free: () => guest.step('memory.free', {address}, () => guest.free(address)),
      };
    });
  return {read, write, allocate} as Memory;
}
