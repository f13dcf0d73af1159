import {ipNumber, macBytes, readIp, readMac} from './address.ts';

/** One big-endian field of a header. */
export interface Field<T> {
  size: number;
  read(bytes: Buffer, offset: number): T;
  write(bytes: Buffer, offset: number, value: T): void;
}

function unsigned(size: number): Field<number> {
  return {
    size,
    read: (bytes, offset) => bytes.readUIntBE(offset, size),
    write: (bytes, offset, value) => bytes.writeUIntBE(value, offset, size),
  };
}

export const u8 = unsigned(1);
export const u16 = unsigned(2);
export const u32 = unsigned(4);

export const mac: Field<string> = {
  size: 6,
  read: readMac,
  write: (bytes, offset, value) => bytes.set(macBytes(value), offset),
};

export const ip: Field<string> = {
  size: 4,
  read: readIp,
  write: (bytes, offset, value) => bytes.writeUInt32BE(ipNumber(value), offset),
};

/** Text that ends at its first zero byte. */
export function text(size: number): Field<string> {
  return {
    size,
    read: (bytes, offset) => bytes.toString('utf8', offset, offset + size).split('\0', 1)[0] ?? '',
    write: (bytes, offset, value) => bytes.write(value, offset, size - 1),
  };
}

/** A number that reads as its name where it has one. */
export function named<Name extends string>(
  field: Field<number>,
  values: Record<Name, number>,
): Field<Name | number> {
  const names = new Map(Object.entries<number>(values).map(([name, value]) => [value, name as Name]));
  return {
    size: field.size,
    read: (bytes, offset) => {
      const value = field.read(bytes, offset);
      return names.get(value) ?? value;
    },
    write: (bytes, offset, value) =>
      field.write(bytes, offset, typeof value === 'number' ? value : values[value]),
  };
}

export interface Layout<T> {
  size: number;
  offsets: Record<keyof T, number>;
  /** `bytes` must hold at least `size` bytes. */
  read(bytes: Buffer): T;
  /** The header, followed by `rest`. */
  write(values: T, ...rest: Uint8Array[]): Buffer;
}

/** A header, from its fields in wire order. */
export function layout<T extends object>(fields: {[Name in keyof T]: Field<T[Name]>}): Layout<T> {
  const offsets = {} as Record<keyof T, number>;
  let size = 0;
  const placed = (Object.keys(fields) as (keyof T)[]).map(name => {
    offsets[name] = size;
    size += fields[name].size;
    return {name, field: fields[name], offset: offsets[name]};
  });
  const zeros = Buffer.alloc(size);
  return {
    size,
    offsets,
    read(bytes: Buffer): T {
      const values = {} as T;
      for (const {name, field, offset} of placed) values[name] = field.read(bytes, offset);
      return values;
    },
    write(values: T, ...rest: Uint8Array[]): Buffer {
      const bytes = Buffer.concat([zeros, ...rest]);
      for (const {name, field, offset} of placed) field.write(bytes, offset, values[name]);
      return bytes;
    },
  };
}
