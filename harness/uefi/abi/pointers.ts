// The types that are followed to what they point to. Each takes null, and `{address}` for memory that is there already.
import {FirmwareFailure} from '../../base/errors.ts';
import {devicePathFromText, devicePathLength, devicePathToText} from '../device-path/device-path.ts';
import type {Block} from './block.ts';
import type {Guest} from './guest.ts';
import {POINTER} from './scalars.ts';
import {type At, isAt, load, type Type, wrongValue} from './type.ts';

export type Pointer<Out, In = Out> = Type<Out | null, In | At | null>;

export function pointerWith<Out, In>(
  follow: (guest: Guest, address: number) => Promise<Out>,
  place: (block: Block, at: number, value: In) => void,
): Pointer<Out, In> {
  return {
    size: POINTER.size,
    align: POINTER.align,
    async read(bytes, offset, guest) {
      const address = await POINTER.read(bytes, offset, guest);
      return address === 0 ? null : follow(guest, address);
    },
    write(block, offset, value) {
      if (value === null || isAt(value)) POINTER.write(block, offset, value as At | null);
      else place(block, offset, value);
    },
  };
}

export function pointer<Out, In>(type: Type<Out, In>): Pointer<Out, In> {
  return pointerWith(
    (guest, address) => load(guest, type, address),
    (block, at, value: In) => type.write(block, block.append(at, type.size), value),
  );
}

/** A pointer to pool memory that the receiver must free, as efirig does once it has read it. */
export function owned<Out, In>(type: Pointer<Out, In>): Pointer<Out, In> {
  return {
    ...type,
    async read(bytes, offset, guest) {
      const value = await type.read(bytes, offset, guest);
      if (value !== null) await guest.free(await POINTER.read(bytes, offset, guest));
      return value;
    },
  };
}

const pageSize = 4096;
const longestValue = 2 ** 20;

// Never past the page that holds the end, as the next may be a guard page.
async function readToEnd(
  guest: Guest,
  address: number,
  lengthOf: (bytes: Buffer) => number | undefined,
): Promise<Buffer> {
  for (let bytes = Buffer.alloc(0); bytes.length < longestValue; ) {
    const next = address + bytes.length;
    bytes = Buffer.concat([bytes, await guest.read(next, pageSize - (next % pageSize))]);
    const length = lengthOf(bytes);
    if (length !== undefined) return bytes.subarray(0, length);
  }
  throw new FirmwareFailure(`The string or device path at 0x${address.toString(16)} has no end.`);
}

function string(encoding: 'latin1' | 'utf16le', width: number): Pointer<string> {
  const lengthOf = (bytes: Buffer): number | undefined => {
    const count = bytes.toString(encoding).indexOf('\0');
    return count < 0 ? undefined : count * width;
  };
  return pointerWith(
    async (guest, address) => (await readToEnd(guest, address, lengthOf)).toString(encoding),
    (block, at, text: string) => {
      if (typeof text !== 'string') throw wrongValue('text', text);
      block.appendBytes(at, Buffer.from(`${text}\0`, encoding));
    },
  );
}

/** `CHAR8 *` and `CHAR16 *`. */
export const STRING8 = string('latin1', 1);
export const STRING16 = string('utf16le', 2);

/** `EFI_DEVICE_PATH_PROTOCOL *` as its bytes. */
export const DEVICE_PATH_BYTES: Pointer<Buffer, string | Uint8Array> = pointerWith(
  (guest, address) => readToEnd(guest, address, devicePathLength),
  (block, at, path: string | Uint8Array) => {
    if (typeof path !== 'string' && !(path instanceof Uint8Array))
      throw wrongValue('a device path, as text or bytes', path);
    block.appendBytes(at, typeof path === 'string' ? devicePathFromText(path) : path);
  },
);

/** `EFI_DEVICE_PATH_PROTOCOL *` in the specification's text form. */
export const DEVICE_PATH: Pointer<string, string | Uint8Array> = {
  ...DEVICE_PATH_BYTES,
  async read(bytes, offset, guest) {
    const path = await DEVICE_PATH_BYTES.read(bytes, offset, guest);
    return path && devicePathToText(path);
  },
};
