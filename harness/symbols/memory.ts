// The guest's memory, read through QEMU, so that no code has to run in the guest. UEFI maps it one to one.
import {readFile, rm} from 'node:fs/promises';
import {join} from 'node:path';
import {temporaryFolder} from '../host/temporary.ts';
import type {Qmp} from '../qemu/qmp.ts';

export interface Range {
  start: number;
  end: number;
}

const GiB = 2 ** 30;
const chunkSize = 2 ** 17;
const flash: Range = {start: 4 * GiB - 2 ** 22, end: 4 * GiB};

export class GuestMemory {
  /** From the lowest address up. */
  readonly ram: readonly Range[];
  readonly #qmp: Qmp;
  readonly #folder = temporaryFolder();
  readonly #chunks = new Map<number, Promise<Buffer>>();
  #files = 0;

  private constructor(qmp: Qmp, size: number) {
    this.#qmp = qmp;
    // From 2.75 GB on, q35 puts all but 2 GB above the PCI hole.
    const low = size < 2.75 * GiB ? size : 2 * GiB;
    this.ram = [{start: 0, end: low}, ...(size > low ? [{start: 4 * GiB, end: 4 * GiB + size - low}] : [])];
  }

  static async open(qmp: Qmp): Promise<GuestMemory> {
    const sizes = await qmp.execute<{'base-memory': number}>('query-memory-size-summary');
    return new GuestMemory(qmp, sizes['base-memory']);
  }

  /** As it is now. It ends where memory does, since reading a device's register may change the device. */
  async copy(address: number, size: number): Promise<Buffer> {
    const range = [...this.ram, flash].find(({start, end}) => start <= address && address < end);
    if (range === undefined || size <= 0) return Buffer.alloc(0);
    const filename = join(this.#folder, String(++this.#files));
    await this.#qmp.execute('pmemsave', {val: address, size: Math.min(size, range.end - address), filename});
    return readFile(filename);
  }

  /** As it was when it was first read, so this is for a guest that stays stopped. What is no memory reads as zero. */
  readonly read = async (address: number, size: number): Promise<Buffer> => {
    const bytes = Buffer.alloc(size);
    if (address < 0 || !Number.isSafeInteger(address + size)) return bytes;
    for (let start = address - (address % chunkSize); start < address + size; start += chunkSize) {
      const reading = this.#chunks.get(start) ?? this.copy(start, chunkSize);
      this.#chunks.set(start, reading);
      const part = (await reading).subarray(Math.max(0, address - start));
      part.copy(bytes, Math.max(0, start - address));
    }
    return bytes;
  };

  close(): Promise<void> {
    return rm(this.#folder, {recursive: true, force: true});
  }
}
