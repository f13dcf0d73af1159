// Structures and arrays, laid out as a C compiler would.
import {roundUp} from '../../../images/size.ts';
import {InputError} from '../../base/errors.ts';
import {didYouMean} from '../../input/validate.ts';
import {type AnyType, type InOf, naming, type OutOf, type Type, wrongValue} from './type.ts';

export type Fields = Record<string, AnyType>;

export interface Struct<F extends Fields>
  extends Type<{[Name in keyof F]: OutOf<F[Name]>}, {[Name in keyof F]?: InOf<F[Name]> | undefined}> {
  readonly members: readonly {name: string; offset: number; type: Type}[];
}

export function checkKeys(value: unknown, valid: readonly string[]): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw wrongValue(`an object with ${valid.join(', ') || 'no keys'}`, value);
  }
  const wrong = Object.keys(value).find(key => !valid.includes(key));
  if (wrong === undefined) return value as Record<string, unknown>;
  const cure =
    valid.length > 0 ? `${didYouMean(wrong, valid)} Valid keys: ${valid.join(', ')}` : '; it takes none';
  throw new InputError(`unknown key "${wrong}"${cure}`);
}

/** Fields that a value leaves out are zero. */
export function struct<F extends Fields>(fields: F, {packed = false} = {}): Struct<F> {
  let end = 0;
  let align = 1;
  const members = Object.entries(fields).map(([name, type]) => {
    if (typeof type?.read !== 'function') throw wrongValue(`a type for "${name}", such as efi.UINT32`, type);
    const offset = packed ? end : roundUp(end, type.align);
    end = offset + type.size;
    if (!packed) align = Math.max(align, type.align);
    return {name, offset, type: type as Type};
  });
  return {
    size: roundUp(end, align),
    align,
    members,
    async read(bytes, at, guest) {
      const values: Record<string, unknown> = {};
      for (const {name, offset, type} of members) values[name] = await type.read(bytes, at + offset, guest);
      return values as OutOf<Struct<F>>;
    },
    write(block, at, value) {
      const values = checkKeys(value, Object.keys(fields));
      for (const {name, offset, type} of members) {
        if (values[name] !== undefined) naming(name, () => type.write(block, at + offset, values[name]));
      }
    },
  };
}

export function array<Out, In>(element: Type<Out, In>, count: number): Type<Out[], readonly In[]> {
  return {
    size: element.size * count,
    align: element.align,
    async read(bytes, offset, guest) {
      const values: Out[] = [];
      for (let index = 0; index < count; index++)
        values.push(await element.read(bytes, offset + index * element.size, guest));
      return values;
    },
    write(block, offset, values) {
      if (!Array.isArray(values) || values.length > count)
        throw wrongValue(`a list of up to ${count}`, values);
      for (const [index, value] of values.entries()) {
        naming(`[${index}]`, () => element.write(block, offset + index * element.size, value));
      }
    },
  };
}

/** `UINT8[size]`. */
export function bytes(size: number): Type<Buffer, Uint8Array> {
  return {
    size,
    align: 1,
    read: (buffer, offset) => buffer.subarray(offset, offset + size),
    write(block, offset, value) {
      if (!(value instanceof Uint8Array) || value.length > size)
        throw wrongValue(`up to ${size} bytes`, value);
      block.bytes.set(value, offset);
    },
  };
}
