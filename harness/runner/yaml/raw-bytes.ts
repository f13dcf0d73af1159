// Bytes in YAML: hexadecimal text, a dump or a C array, or `{from: path}` for a file that holds them or such text.
import {readFileSync, statSync} from 'node:fs';
import {messageOf} from '../../base/errors.ts';
import {mostBytes} from '../../input/hex-dump.ts';
import {bytesOfText, isListing} from '../../input/hex-text.ts';
import {rawBytes, rawSchema} from '../../usb/description.ts';
import {shown} from '../location.ts';
import {isRecord, type Path, type YamlSource} from './source.ts';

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
  // PowerShell's ">" writes UTF-16.
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  const text = bytes.toString(isUtf16 ? 'utf16le' : 'utf8').replace(/^\ufeff/, '');
  if (text === '' || /[^\P{Cc}\t\n\r]/u.test(text)) return bytes;
  try {
    return bytesOfText(text);
  } catch (error) {
    if (isListing(text)) throw refusal(`cannot be read: ${messageOf(error)}`);
    // No descriptor is text, since its type is a control character; a listing would reach the guest as rubbish.
    if (path.at(-1) !== 'descriptors' || text.includes('\ufffd')) return bytes;
    throw refusal(
      `is text, but not bytes (${messageOf(error)}). Give a copy of /sys/bus/usb/devices/*/descriptors, or a hex dump of it`,
    );
  }
}
