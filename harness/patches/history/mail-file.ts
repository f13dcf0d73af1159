// Undoes what list archives, editors and PowerShell do to a file of mails: gzip, UTF-16 and byte order marks.
import {readFileSync} from 'node:fs';
import {gunzipSync} from 'node:zlib';
import {onHost} from '../../../images/image-error.ts';
import {formatSize, MiB} from '../../../images/size.ts';
import {InputError, messageOf} from '../../base/errors.ts';

const largestFile = 256 * MiB;
const gzipMagic = '\x1f\x8b';
const tarMagic = {at: 257, text: 'ustar'};
// Files that were joined have a mark each. No line of a diff starts with one, since "+", "-" or a space comes first.
const utf8Marks = /(?<=^|\n)\xef\xbb\xbf/g;

/** The bytes as git reads them. */
export function readMailFile(path: string): Buffer {
  const stored = onHost('read', path, () => readFileSync(path));
  const bytes = stored.toString('latin1', 0, gzipMagic.length) === gzipMagic ? gunzip(stored, path) : stored;
  if (bytes.length > largestFile) throw tooLarge(path);
  // git would take all of its patches for one.
  if (bytes.includes(0) && bytes.subarray(tarMagic.at).indexOf(tarMagic.text) === 0)
    throw new InputError(`${path} is a tar archive; unpack it, and give the folder`);
  return Buffer.from(withoutUtf16(bytes, path).toString('latin1').replace(utf8Marks, ''), 'latin1');
}

const tooLarge = (path: string): InputError =>
  new InputError(`${path} holds more than ${formatSize(largestFile)}; give the mails of one series only`);

function gunzip(bytes: Buffer, path: string): Buffer {
  try {
    return gunzipSync(bytes, {maxOutputLength: largestFile});
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(path);
    throw new InputError(
      `${path} is a gzip file that is damaged or cut off (${messageOf(error)}); get it again`,
    );
  }
}

/** UTF-16 becomes UTF-8. Without a mark it is known by the zero byte of its first letter, which is ASCII. */
function withoutUtf16(bytes: Buffer, path: string): Buffer {
  const start = bytes.toString('hex', 0, 2);
  const isBigEndian = /^(feff|00..)$/.test(start);
  if (!isBigEndian && !/^(fffe|..00)$/.test(start)) return bytes;
  if (bytes.length % 2 !== 0)
    throw new InputError(`${path} starts as UTF-16 but ends in half a character; get it again`);
  return Buffer.from((isBigEndian ? Buffer.from(bytes).swap16() : bytes).toString('utf16le'));
}
