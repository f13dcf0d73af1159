// Packed little-endian structures, declared once as data.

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
  /** Fields that are left out are zero. */
  encode(values: Partial<Values>): Buffer;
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
  const write = (buffer: Buffer, offset: number, values: Partial<Values>): void => {
    for (const {name, at, field} of members) {
      const value = values[name];
      if (value !== undefined) field.write(buffer, offset + at, value);
    }
  };
  return {
    size,
    write,
    offsetOf: wanted => members.find(({name}) => name === wanted)?.at ?? 0,
    read(buffer, offset) {
      const values = {} as Values;
      for (const {name, at, field} of members) values[name] = field.read(buffer, offset + at);
      return values;
    },
    encode(values) {
      const buffer = Buffer.alloc(size);
      write(buffer, 0, values);
      return buffer;
    },
  };
}
