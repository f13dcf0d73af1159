import {roundUp} from '../../../images/size.ts';
import type {Guest} from './guest.ts';

export const pointerSize = 8;

/** A value and all that it points to, laid out before it is known where in the guest it will lie. */
export class Block {
  readonly guest: Guest;
  bytes = Buffer.alloc(256);
  size = 0;
  readonly #links: [at: number, target: number][] = [];

  constructor(guest: Guest, headSize: number) {
    this.guest = guest;
    this.#grow(headSize);
  }

  /** Adds zeroed room, points the pointer at `at` to it, and gives its offset. */
  append(at: number, size: number): number {
    const offset = roundUp(this.size, pointerSize);
    this.#grow(offset + size);
    this.#links.push([at, offset]);
    return offset;
  }

  appendBytes(at: number, content: Uint8Array): void {
    const offset = this.append(at, content.length);
    this.bytes.set(content, offset);
  }

  /** The bytes as they must be at that address. */
  at(address: number): Buffer {
    for (const [at, target] of this.#links) this.bytes.writeBigUInt64LE(BigInt(address + target), at);
    return this.bytes.subarray(0, this.size);
  }

  #grow(size: number): void {
    this.size = size;
    if (size > this.bytes.length) this.bytes = Buffer.concat([this.bytes], size + 1024);
  }
}
