// The data types of UEFI 2.10, 2.3.1 that point to nothing.
import {guid} from '../../../images/struct.ts';
import {InputError} from '../../base/errors.ts';
import {didYouMean, nearest} from '../../input/validate.ts';
import {type Status, statusCode, statusName, statusNames} from '../status.ts';
import {type At, converted, isAt, type Type, wrongValue} from './type.ts';

export type Integer = Type<number, number | bigint>;

/** A 64-bit value that no number holds exactly is read as a bigint, so that no digit is lost. */
function integer(size: number, isSigned: boolean): Integer {
  const bits = size * 8;
  const wrap = isSigned ? BigInt.asIntN : BigInt.asUintN;
  return {
    size,
    align: size,
    read(bytes, offset) {
      if (size < 8) return isSigned ? bytes.readIntLE(offset, size) : bytes.readUIntLE(offset, size);
      const value = wrap(bits, bytes.readBigUInt64LE(offset));
      return (Number.isSafeInteger(Number(value)) ? Number(value) : value) as number;
    },
    write({bytes}, offset, value) {
      const exact = typeof value === 'bigint' || Number.isSafeInteger(value) ? BigInt(value) : undefined;
      if (exact === undefined || wrap(bits, exact) !== exact) {
        throw wrongValue(`${isSigned ? 'a signed' : 'an unsigned'} ${bits}-bit integer`, value);
      }
      if (size < 8) bytes.writeUIntLE(Number(BigInt.asUintN(bits, exact)), offset, size);
      else bytes.writeBigUInt64LE(BigInt.asUintN(bits, exact), offset);
    },
  };
}

export const UINT8 = integer(1, false);
export const UINT16 = integer(2, false);
export const UINT32 = integer(4, false);
export const UINT64 = integer(8, false);
export const UINTN = UINT64;
export const INT8 = integer(1, true);
export const INT16 = integer(2, true);
export const INT32 = integer(4, true);
export const INT64 = integer(8, true);
export const INTN = INT64;

export const BOOLEAN: Type<boolean> = converted(
  UINT8,
  value => value !== 0,
  value => {
    if (typeof value !== 'boolean') throw wrongValue('true or false', value);
    return Number(value);
  },
);

/** One character; zero is ''. */
export const CHAR16: Type<string> = converted(
  UINT16,
  code => (code === 0 ? '' : String.fromCharCode(code)),
  character => {
    if (typeof character !== 'string' || character.length > 1) throw wrongValue('one character', character);
    return character.charCodeAt(0) || 0;
  },
);

/** An address that is not followed: `VOID *`, `EFI_HANDLE`, `EFI_EVENT`. NULL is 0. */
export const POINTER: Type<number, number | bigint | At | null> = converted(
  UINT64,
  address => address,
  value => (isAt(value) ? value.address : (value ?? 0)),
);
export const HANDLE: Type<number, number | null> = POINTER;
export const EVENT = HANDLE;

export const STATUS: Type<Status> = converted(
  UINT64,
  code => statusName(BigInt(code)),
  status => {
    const code = statusCode(status);
    if (code === undefined)
      throw wrongValue(`a status, such as ${nearest(String(status), statusNames) ?? 'EFI_SUCCESS'}`, status);
    return code;
  },
);

export const guidPattern = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** As lower-case text. */
export const GUID: Type<string> = {
  size: guid.size,
  align: 4,
  read: guid.read,
  write({bytes}, offset, value) {
    if (!guidPattern.test(value))
      throw wrongValue('a GUID such as 8be4df61-93ca-11d2-aa0d-00e098032b8c', value);
    guid.write(bytes, offset, value);
  },
};

function named(values: Record<string, number>, name: unknown): number {
  if (typeof name === 'string' && Object.hasOwn(values, name)) return values[name] ?? 0;
  const valid = Object.keys(values);
  throw new InputError(
    `unknown value "${name}"${didYouMean(String(name), valid)} Valid values: ${valid.join(', ')}`,
  );
}

/** A value by its name, or as a number if it has none. A C enum is 32 bits wide. */
export function enumeration<Name extends string>(
  values: Record<Name, number>,
  base = UINT32,
): Type<Name | number> {
  const names = Object.keys(values) as Name[];
  return converted(
    base,
    value => names.find(name => values[name] === value) ?? value,
    value => (typeof value === 'string' ? named(values, value) : value),
  );
}

/** A bit mask as a list of names. Bits without a name come last, as one number. */
export function flags<Name extends string>(
  bits: Record<Name, number>,
  base = UINT32,
): Type<(Name | number)[], Name | number | bigint | readonly (Name | number | bigint)[]> {
  const names = Object.keys(bits) as Name[];
  const mask = (items: readonly (Name | number | bigint)[]): bigint =>
    items.reduce<bigint>(
      (sum, item) =>
        sum | BigInt(typeof item === 'bigint' || Number.isInteger(item) ? item : named(bits, item)),
      0n,
    );
  return converted(
    base,
    value => {
      const set = names.filter(name => (BigInt(value) & BigInt(bits[name])) === BigInt(bits[name]));
      const rest = BigInt(value) & ~mask(set);
      return rest === 0n
        ? set
        : [...set, (Number.isSafeInteger(Number(rest)) ? Number(rest) : rest) as number];
    },
    value => mask([value].flat() as Name[]),
  );
}
