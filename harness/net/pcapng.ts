// The pcapng capture format (draft-ietf-opsawg-pcapng), little-endian, with one Ethernet interface.
import {closeSync, mkdirSync, openSync, writeFileSync} from 'node:fs';
import {dirname} from 'node:path';
import {HostError, messageOf} from '../errors.ts';
import type {Frame} from './frame.ts';

const blockTypes = {sectionHeader: 0x0a0d_0d0a, interfaceDescription: 1, enhancedPacket: 6};
const optionCodes = {opt_endofopt: 0, if_name: 2, epb_flags: 2};
const byteOrderMagic = 0x1a2b_3c4d;
const version = {major: 1, minor: 0};
const unknownSectionLength = [0xffff_ffff, 0xffff_ffff];
const LINKTYPE_ETHERNET = 1;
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
  const length = [type, 0, ...body, 0].reduce<number>((sum, part) => sum + sizeOf(part), 0);
  const bytes = Buffer.allocUnsafe(length).fill(0);
  let offset = 0;
  for (const part of [type, length, ...body, length]) {
    if (typeof part === 'number') bytes.writeUInt32LE(part, offset);
    else bytes.set(part, offset);
    offset += sizeOf(part);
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

/** Writes each frame at once, so that the file is whole however the run ends, and nothing piles up in memory. */
export class CaptureFile {
  readonly #path: string;
  readonly #descriptor: number;
  #failure: unknown;

  constructor(path: string, interfaceName: string) {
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
  }

  write({bytes, direction, timeMs}: Frame): void {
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

  /** Throws if any write failed: a write happens in a socket's event, where nobody could catch it. */
  close(): void {
    closeSync(this.#descriptor);
    if (this.#failure) throw this.#hostError(this.#failure);
  }

  #append(bytes: Buffer): void {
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
