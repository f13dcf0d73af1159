// Bytes in YAML: hexadecimal text, or `{from: path}` for a file that holds them or such text.
import {readFileSync, statSync} from 'node:fs';
import {messageOf} from '../../errors.ts';
import {rawBytes, rawSchema} from '../../usb/description.ts';
import {shown} from '../location.ts';
import {isRecord, type Path, type YamlSource} from './source.ts';

const mostBytes = 16 * 2 ** 20;
/** The keys of a USB device's description that take bytes. */
const rawKeys = ['descriptors', 'raw', 'extra', 'before'];

export function readBytes(source: YamlSource, value: unknown, path: Path): Buffer {
  if (isRecord(value) && typeof value.from === 'string') return readFile(source, value.from, path);
  // YAML has made a number of 0904 or 12e3, and its digits are lost.
  if (typeof value === 'number') throw source.refusal(path, "expected hexadecimal text; put it in 'quotes'");
  return rawBytes(source.check(rawSchema, value, path));
}

/** A copy of a USB device's description, with bytes wherever it takes them. */
export function withBytes(source: YamlSource, value: unknown, path: Path): unknown {
  if (Array.isArray(value)) return value.map((item, index) => withBytes(source, item, [...path, index]));
  if (!isRecord(value)) return value;
  const read = (key: string, item: unknown): unknown => {
    // A disk's files may have any name.
    if (key === 'files') return item;
    const isRaw = rawKeys.includes(key) || (path.at(-1) === 'strings' && isRecord(item));
    return (isRaw ? readBytes : withBytes)(source, item, [...path, key]);
  };
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, read(key, item)]));
}

function readFile(source: YamlSource, file: string, path: Path): Buffer {
  const refusal = (cause: string): Error => source.refusal([...path, 'from'], `${shown(file)} ${cause}`);
  const stats = statSync(file);
  if (!stats.isFile()) throw refusal('is not a file');
  if (stats.size > mostBytes) throw refusal('has more than 16 MiB');
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw refusal(`cannot be read: ${messageOf(error)}`);
  }
  if (bytes.length === 0) throw refusal('is empty');
  const text = bytes.toString().replace(/^\ufeff/, '');
  if (rawSchema.safeParse(text).success) return rawBytes(text);
  // No descriptor is text, since its type is a control character; a listing would reach the guest as rubbish.
  if (path.at(-1) === 'descriptors' && /^[\t\n\r -~]*$/.test(text)) {
    throw refusal(
      'is text, but not hexadecimal bytes alone. Give a copy of /sys/bus/usb/devices/*/descriptors, or what "xxd -p" prints for it',
    );
  }
  return bytes;
}
