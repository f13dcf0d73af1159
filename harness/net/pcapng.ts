// The pcapng capture format (draft-ietf-opsawg-pcapng), little-endian, with one Ethernet interface.
import {closeSync, mkdirSync, openSync, writeFileSync} from 'node:fs';
import {dirname} from 'node:path';
import {HostError, messageOf} from '../base/errors.ts';
import type {Frame} from './frame.ts';

const blockTypes = {
  sectionHeader: 0x0a0d_0d0a,
  interfaceDescription: 1,
  enhancedPacket: 6,
  decryptionSecrets: 10,
};
const optionCodes = {opt_endofopt: 0, if_name: 2, epb_flags: 2};
const byteOrderMagic = 0x1a2b_3c4d;
const version = {major: 1, minor: 0};
const unknownSectionLength = [0xffff_ffff, 0xffff_ffff];
const LINKTYPE_ETHERNET = 1;
const tlsKeyLog = 0x544c_534b;
const noSnapLength = 0;
// As the guest's NIC sees it.
const directionFlags = {'to-guest': 0b01, 'from-guest': 0b10};

/** A 32-bit word, or bytes that are padded to whole words. */
type Part = number | Buffer;

function halves(first: number, second: number): number {
  return first + second * 0x1_0000;
}

function sizeOf(part: Part): number {
  return typeof part === 'number' ? 4 : Math.ceil(part.length / 4) * 4;
}

function block(type: number, ...body: Part[]): Buffer {
  const parts = [type, 0, ...body, 0];
  let length = 0;
  for (const part of parts) length += sizeOf(part);
  parts[1] = parts[parts.length - 1] = length;
  const bytes = Buffer.allocUnsafe(length);
  let end = 0;
  for (const part of parts) {
    const start = end;
    end += sizeOf(part);
    // For bytes, this is the padding.
    if (end > start) bytes.writeUInt32LE(typeof part === 'number' ? part : 0, end - 4);
    if (typeof part !== 'number') bytes.set(part, start);
  }
  return bytes;
}

function soleOption(code: number, value: Part): Part[] {
  return [
    halves(code, typeof value === 'number' ? 4 : value.length),
    value,
    halves(optionCodes.opt_endofopt, 0),
  ];
}

const batchSize = 256 * 1024;
const longestHoldMs = 20;
/** A guest that sends without end must not fill the disk. Later frames are left out. */
const usualSizeLimit = 256 * 2 ** 20;

const unflushed = new Set<CaptureFile>();
process.on('exit', () => {
  for (const capture of unflushed) capture.flush();
});

/** Writes whole frames in batches, soon and at any exit: a write for each would be a tenth of a download's work. */
export class CaptureFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #sizeLimit: number;
  #failure: unknown;
  #batch: Buffer[] = [];
  #batchBytes = 0;
  #size = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(path: string, interfaceName: string, sizeLimit = usualSizeLimit) {
    this.#sizeLimit = sizeLimit;
    this.#path = path;
    try {
      mkdirSync(dirname(path), {recursive: true});
      this.#descriptor = openSync(path, 'w');
    } catch (error) {
      throw this.#hostError(error);
    }
    this.#append(
      block(
        blockTypes.sectionHeader,
        byteOrderMagic,
        halves(version.major, version.minor),
        ...unknownSectionLength,
      ),
    );
    const name = soleOption(optionCodes.if_name, Buffer.from(interfaceName));
    this.#append(block(blockTypes.interfaceDescription, halves(LINKTYPE_ETHERNET, 0), noSnapLength, ...name));
    this.flush();
  }

  write({bytes, direction, timeMs}: Frame): void {
    if (this.#size > this.#sizeLimit) return;
    const interfaceId = 0;
    const microseconds = Math.round(timeMs * 1000);
    const timestamp = [Math.floor(microseconds / 2 ** 32), microseconds % 2 ** 32];
    const flags = soleOption(optionCodes.epb_flags, directionFlags[direction]);
    this.#append(
      block(
        blockTypes.enhancedPacket,
        interfaceId,
        ...timestamp,
        bytes.length,
        bytes.length,
        bytes,
        ...flags,
      ),
    );
  }

  /** Adds a line of a TLS key log. It goes before the frames that are held, since a reader needs it for the last of them. */
  writeSecret(line: Buffer): void {
    if (this.#size > this.#sizeLimit) return;
    const secret = block(blockTypes.decryptionSecrets, tlsKeyLog, line.length, line);
    this.#size += secret.length;
    this.#batch.unshift(secret);
    this.flush();
  }

  /** Throws if any write failed: a write happens in a socket's event, where nobody could catch it. */
  close(): void {
    this.flush();
    closeSync(this.#descriptor);
    if (this.#failure) throw this.#hostError(this.#failure);
  }

  #append(bytes: Buffer): void {
    this.#size += bytes.length;
    this.#batch.push(bytes);
    this.#batchBytes += bytes.length;
    if (this.#batchBytes >= batchSize) this.flush();
    else if (!this.#timer) {
      unflushed.add(this);
      this.#timer = setTimeout(() => this.flush(), longestHoldMs).unref();
    }
  }

  flush(): void {
    const bytes = Buffer.concat(this.#batch);
    this.#batch = [];
    this.#batchBytes = 0;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    unflushed.delete(this);
    if (this.#failure) return;
    try {
      writeFileSync(this.#descriptor, bytes);
    } catch (error) {
      this.#failure = error;
    }
  }

  #hostError(cause: unknown): HostError {
    return new HostError(`Cannot write the capture ${this.#path}: ${messageOf(cause)}`, {cause});
  }
}
