// A file that a scenario gives to the guest, on a disk or from a server, as the scenario gave it.
import {type FileKind, identifyFile, identifyingLength} from '../../images/file-kind.ts';
import {quote} from '../../images/image-error.ts';
import {ImageFile} from '../../images/image-file.ts';

export interface GivenFile {
  /** On the disk or the server. */
  path: string;
  /** The bytes, or the host's path to them. */
  source: Uint8Array | string;
}

const longestPath = 260;

export function identifyGivenFile({source}: GivenFile): FileKind {
  if (typeof source === 'string') return identifyHostFile(source);
  const bytes = Buffer.from(source.buffer, source.byteOffset, source.length);
  const kind = identifyFile(bytes.subarray(0, identifyingLength), bytes.length);
  const text = bytes.length <= longestPath ? bytes.toString() : '';
  const isPath = kind.isPlaceholder && /^[^\n]*([/\\][^\n]+|\.\w+)$/.test(text);
  return isPath ? {...kind, cure: `For the file of that name, write {from: ${quote(text)}}.`} : kind;
}

function identifyHostFile(path: string): FileKind {
  using file = new ImageFile(path);
  return identifyFile(file.read(0, Math.min(file.size, identifyingLength)), file.size);
}
