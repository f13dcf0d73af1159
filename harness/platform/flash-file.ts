// Tells what a firmware file holds from its bytes, since names differ between distributions.
import {createReadStream} from 'node:fs';
import {readFile, stat} from 'node:fs/promises';
import {buffer} from 'node:stream/consumers';
import {type FileKind, identifyFile, identifyingLength, wrongFileMessage} from '../../images/file-kind.ts';
import {expandQcow2, isQcow2} from '../../images/qcow2.ts';
import {VolumeHeader, variableVolumeLength} from '../../images/variable-store.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import type {Platform} from './platform.ts';
import {defaultPlatform, platforms} from './platforms.ts';

/** A code image. A joined OVMF.fd has its variables too. */
export interface FlashImage {
  platform: Platform;
  /** Of the whole file, or of its raw form if it is a qcow2 image. */
  sha256: string;
  /** Without the zeros that pad it to the size of its chip. */
  code: Buffer;
  vars?: Buffer;
}

const largestFlash = Math.max(...platforms.map(({flash}) => flash.largest));
const flashBlock = 4096;
const images = platforms.flatMap(({firmwareFamily}) => firmwareFamily.builtImages);
const cure = `Give ${images.join(', ')} or an edk2 Build tree.`;

const tooLarge = (path: string, {description}: FileKind, largest: number): InputError =>
  new InputError(
    `${path} is ${description}, and too large for a flash of ${largest / 2 ** 20} MB or less. ${cure}`,
  );

/** Fedora ships its 4 MB builds as qcow2 images. */
export async function readFlashBytes(path: string): Promise<Buffer> {
  let bytes: Buffer;
  let size: number;
  try {
    const status = await stat(path);
    if (!status.isFile()) throw new Error('it is no regular file');
    size = status.size;
    bytes = await (size > largestFlash
      ? buffer(createReadStream(path, {end: identifyingLength}))
      : readFile(path));
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new InputError(
      `Cannot read the firmware file ${path}: ${missing ? 'no such file' : messageOf(error)}.`,
    );
  }
  if (size > largestFlash) throw tooLarge(path, identifyFile(bytes, size), largestFlash);
  try {
    return isQcow2(bytes) ? expandQcow2(bytes, largestFlash) : bytes;
  } catch (error) {
    throw new InputError(
      `Cannot read the qcow2 image ${path}: ${messageOf(error)}. Make a raw one with: qemu-img convert -O raw FILE OUT.fd`,
    );
  }
}

/** Whether the bytes are those of a chip that has never been written, or has been erased. */
export function isBlank(bytes: Buffer): boolean {
  return [0, 0xff].includes(bytes[0] ?? -1) && bytes.subarray(1).equals(bytes.subarray(0, -1));
}

/** Whether the file holds a variable store and no code. */
export function isStoreAlone(bytes: Buffer): boolean {
  const length = variableVolumeLength(bytes);
  return length !== undefined && (length === bytes.length || isBlank(bytes.subarray(length)));
}

/** The variable store in a file's bytes, without what follows it. A blank chip has the one that its firmware would make. */
export function storeIn(bytes: Buffer, {flash}: Platform): Buffer | undefined {
  // Boot options are written into the store before the firmware has run, so it cannot be left to format one.
  if (flash.blankVars && isBlank(bytes)) return flash.blankVars();
  const length = variableVolumeLength(bytes);
  return length === undefined ? undefined : Buffer.from(bytes.subarray(0, length));
}

/** The platform whose builds have a variable store like this, or a blank chip of this size. */
export function platformOfStore(bytes: Buffer): Platform | undefined {
  const length = variableVolumeLength(bytes);
  return platforms.find(({flash}) =>
    length === undefined
      ? bytes.length === flash.chipSize && isBlank(bytes)
      : flash.storeSizes.includes(length),
  );
}

/** Where the first firmware volume says that it ends. Volumes start on a flash block. */
function endOfFirstVolume(bytes: Buffer): number | undefined {
  for (let at = 0; at + VolumeHeader.size <= bytes.length; at += flashBlock) {
    const {Signature, FvLength} = VolumeHeader.read(bytes, at);
    if (Signature === '_FVH') return at + FvLength;
  }
  return undefined;
}

function withoutPadding(bytes: Buffer): Buffer {
  const zeros = Buffer.alloc(flashBlock);
  let end = bytes.length;
  while (end > 0 && zeros.compare(bytes, end - flashBlock, end) === 0) end -= flashBlock;
  return Buffer.from(bytes.subarray(0, end));
}

export async function readFlashImage(path: string): Promise<FlashImage> {
  const bytes = await readFlashBytes(path);
  const varsLength = variableVolumeLength(bytes);
  if (varsLength !== undefined && varsLength > bytes.length) {
    throw new InputError(
      `${path} is cut short: it has ${bytes.length} bytes of a ${varsLength}-byte variable store.`,
    );
  }
  if (isStoreAlone(bytes) || isBlank(bytes)) {
    const what = varsLength === undefined ? 'blank, as a new variable store may be' : 'a variable store';
    throw new InputError(`${path} is ${what}. Give it as --vars, and the code image as --firmware.`);
  }
  const kind = identifyFile(bytes);
  const {firmwareArchitecture = defaultPlatform.efiArchitecture} = kind;
  const platform = platforms.find(({firmwareFamily}) =>
    firmwareFamily.firstModules.includes(firmwareArchitecture),
  );
  // PI 1.8 vol. 3, 3.2.1: every firmware volume's header has this signature. An archive may hold one as it is.
  if (!bytes.includes('_FVH') || platform === undefined || kind.isPlaceholder || kind.program) {
    const processors = platforms.map(({efiArchitecture}) => efiArchitecture).join(' or ');
    throw new InputError(wrongFileMessage(path, kind, `UEFI firmware for ${processors}`, cure));
  }
  if (bytes.length > platform.flash.largest) throw tooLarge(path, kind, platform.flash.largest);
  if (bytes.length % flashBlock !== 0) {
    throw new InputError(
      `${path} is cut short: its ${bytes.length} bytes are no whole number of flash blocks.`,
    );
  }
  const end = endOfFirstVolume(bytes) ?? 0;
  if (end > bytes.length)
    throw new InputError(
      `${path} is cut short: it has ${bytes.length} bytes, and its first volume ends at ${end}.`,
    );
  const file = {platform, sha256: sha256Of(bytes)};
  if (varsLength !== undefined)
    return {...file, vars: bytes.subarray(0, varsLength), code: bytes.subarray(varsLength)};
  return {...file, code: platform.flash.chipSize === undefined ? bytes : withoutPadding(bytes)};
}
