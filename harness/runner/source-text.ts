import {isUtf8} from 'node:buffer';
import {readFileSync, statSync} from 'node:fs';
import {InputError, messageOf} from '../base/errors.ts';
import {shown} from './location.ts';

const mostMiB = 16;

/** A scenario file's text, the same whether it was saved with a BOM, as UTF-16, or with CRLF. */
export function readSourceText(file: string): string {
  let bytes: Buffer;
  try {
    if (statSync(file).size > mostMiB * 2 ** 20) {
      throw new Error(
        `a scenario file may have at most ${mostMiB} MiB; keep large data in files of its own, and name them by {from: path}`,
      );
    }
    bytes = readFileSync(file);
  } catch (error) {
    throw new InputError(`${shown(file)} cannot be read: ${messageOf(error)}`);
  }
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  const damaged = encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\ufffd');
  if (damaged || text.includes('\0')) {
    const line = text.slice(0, text.indexOf(damaged ? '\ufffd' : '\0')).split('\n').length;
    throw new InputError(`${shown(file)}:${line}: this is not UTF-8 or UTF-16 text; save the file as UTF-8`);
  }
  return text;
}

// Without a BOM, the zero half of the first character gives UTF-16 away (YAML 1.2, section 5.2).
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return 'utf-8';
}
