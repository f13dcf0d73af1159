// Tells what a firmware file holds from its bytes, since names differ between distributions.
import {createReadStream} from 'node:fs';
import {readFile, stat} from 'node:fs/promises';
import {buffer} from 'node:stream/consumers';
import {identifyFile, identifyingLength, wrongFileMessage} from '../../images/file-kind.ts';
import {expandQcow2, isQcow2} from '../../images/qcow2.ts';
import {variableVolumeLength} from '../../images/variable-store.ts';
import {InputError, messageOf} from '../base/errors.ts';

/** A joined OVMF.fd has both halves. */
export interface FlashFile {
  code?: Buffer;
  vars?: Buffer;
}

const MiB = 2 ** 20;
const largestFlash = 16 * MiB;
const cure = 'Give OVMF_CODE.fd, OVMF.fd or an edk2 Build tree.';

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
  if (size > largestFlash) {
    const {description} = identifyFile(bytes, size);
    throw new InputError(
      `${path} is ${description}, and too large for an x86 machine's flash of 16 MB or less. ${cure}`,
    );
  }
  try {
    return isQcow2(bytes) ? expandQcow2(bytes, largestFlash) : bytes;
  } catch (error) {
    throw new InputError(
      `Cannot read the qcow2 image ${path}: ${messageOf(error)}. Make a raw one with: qemu-img convert -O raw FILE OUT.fd`,
    );
  }
}

export async function readFlashFile(path: string): Promise<FlashFile> {
  const bytes = await readFlashBytes(path);
  const varsLength = variableVolumeLength(bytes);
  if (varsLength !== undefined && varsLength >= bytes.length) {
    if (varsLength === bytes.length) return {vars: bytes};
    throw new InputError(
      `${path} is cut short: it has ${bytes.length} bytes of a ${varsLength}-byte variable store.`,
    );
  }
  const kind = identifyFile(bytes);
  // OVMF's first module is for IA32 in some builds for X64.
  const isForeign = !['X64', 'IA32', undefined].includes(kind.firmwareArchitecture);
  // PI 1.8 vol. 3, 3.2.1: every firmware volume's header has this signature. An archive may hold one as it is.
  if (!bytes.includes('_FVH') || isForeign || kind.isPlaceholder || kind.program)
    throw new InputError(wrongFileMessage(path, kind, 'UEFI firmware for X64', cure));
  if (bytes.length % 4096 !== 0) {
    throw new InputError(
      `${path} is cut short: its ${bytes.length} bytes are no whole number of flash blocks.`,
    );
  }
  if (varsLength === undefined) return {code: bytes};
  return {vars: bytes.subarray(0, varsLength), code: bytes.subarray(varsLength)};
}

/** The halves of one build fill its flash, which is a whole number of megabytes. */
export function fitTogether(code: Buffer, vars: Buffer): boolean {
  return (code.length + vars.length) % MiB === 0;
}
