// Packed binary structures, declared once as data. `u16` and its like are little-endian, and `be16` big-endian.

export interface Field<Value> {
  size: number;
  read(buffer: Buffer, offset: number): Value;
  write(buffer: Buffer, offset: number, value: Value): void;
}

function unsigned(size: number): Field<number> {
  return {
    size,
    read: (buffer, offset) => buffer.readUIntLE(offset, size),
    write: (buffer, offset, value) => buffer.writeUIntLE(value, offset, size),
  };
}

export const u8 = unsigned(1);
export const u16 = unsigned(2);
export const u24 = unsigned(3);
export const u32 = unsigned(4);

/** Exact up to 2^53, which is beyond any disk. */
export const u64: Field<number> = {
  size: 8,
  read: (buffer, offset) => Number(buffer.readBigUInt64LE(offset)),
  write: (buffer, offset, value) => buffer.writeBigUInt64LE(BigInt(value), offset),
};

function bigEndian(size: number): Field<number> {
  return {
    size,
    read: (buffer, offset) => buffer.readUIntBE(offset, size),
    write: (buffer, offset, value) => buffer.writeUIntBE(value, offset, size),
  };
}

export const be16 = bigEndian(2);
export const be24 = bigEndian(3);
export const be32 = bigEndian(4);

/** Exact up to 2^53. */
export const be64: Field<number> = {
  size: 8,
  read: (buffer, offset) => Number(buffer.readBigUInt64BE(offset)),
  write: (buffer, offset, value) => buffer.writeBigUInt64BE(BigInt(value), offset),
};

/** A number that reads as its name, where `values` has one for it. */
export function named<Name extends string>(
  field: Field<number>,
  values: Record<Name, number>,
): Field<Name | number> {
  const names = new Map(Object.entries<number>(values).map(([name, value]) => [value, name as Name]));
  return {
    size: field.size,
    read: (buffer, offset) => {
      const value = field.read(buffer, offset);
      return names.get(value) ?? value;
    },
    write: (buffer, offset, value) =>
      field.write(buffer, offset, typeof value === 'number' ? value : values[value]),
  };
}

export function bytes(size: number): Field<Buffer> {
  return {
    size,
    read: (buffer, offset) => buffer.subarray(offset, offset + size),
    write: (buffer, offset, value) => value.copy(buffer, offset, 0, size),
  };
}

export function text(size: number, encoding: 'latin1' | 'utf16le' = 'latin1'): Field<string> {
  return {
    size,
    read: (buffer, offset) => buffer.toString(encoding, offset, offset + size),
    write: (buffer, offset, value) => buffer.write(value, offset, size, encoding),
  };
}

/** UTF-8 that ends at its first zero byte. Longer text is cut, so that there is one. */
export function terminatedText(size: number): Field<string> {
  return {
    size,
    read: (buffer, offset) => buffer.toString('utf8', offset, offset + size).split('\0', 1)[0] ?? '',
    write: (buffer, offset, value) => buffer.write(value, offset, size - 1),
  };
}

/** An EFI_GUID as lower-case text. Its first three groups are stored little-endian (UEFI 2.10, appendix A). */
export const guid: Field<string> = {
  size: 16,
  read: (buffer, offset) =>
    swapGuid(Buffer.from(buffer.subarray(offset, offset + guid.size)))
      .toString('hex')
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  write: (buffer, offset, value) =>
    swapGuid(Buffer.from(value.replaceAll('-', ''), 'hex')).copy(buffer, offset),
};

function swapGuid(value: Buffer): Buffer {
  value.subarray(0, 4).swap32();
  value.subarray(4, 8).swap16();
  return value;
}

export interface Struct<Values> extends Field<Values> {
  /** The structure's bytes, followed by `rest`. Fields that are left out are zero. */
  encode(values: Partial<Values>, ...rest: Uint8Array[]): Buffer;
  read(buffer: Buffer, offset?: number): Values;
  offsetOf(name: keyof Values): number;
  write(buffer: Buffer, offset: number, values: Partial<Values>): void;
}

export function struct<Values>(fields: {[Name in keyof Values]: Field<Values[Name]>}): Struct<Values> {
  let size = 0;
  const members = (Object.keys(fields) as (keyof Values)[]).map(name => {
    const at = size;
    size += fields[name].size;
    return {name, at, field: fields[name]};
  });
  const offsets = new Map(members.map(({name, at}) => [name, at]));
  const zeros = Buffer.alloc(size);
  const write = (buffer: Buffer, offset: number, values: Partial<Values>): void => {
    for (const {name, at, field} of members) {
      const value = values[name];
      if (value !== undefined) field.write(buffer, offset + at, value);
    }
  };
  return {
    size,
    write,
    offsetOf: name => offsets.get(name) ?? 0,
    read(buffer, offset = 0) {
      const values = {} as Values;
      for (const {name, at, field} of members) values[name] = field.read(buffer, offset + at);
      return values;
    },
    encode(values, ...rest) {
      const buffer = Buffer.concat([zeros, ...rest]);
      write(buffer, 0, values);
      return buffer;
    },
  };
}
