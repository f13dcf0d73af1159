// The guest's memory, read through QEMU, so that no code has to run in the guest. UEFI maps it one to one.
import {readFile, rm} from 'node:fs/promises';
import {join} from 'node:path';
import {temporaryFolder} from '../host/temporary.ts';
import type {Platform, Range} from '../platform/platform.ts';
import type {Qmp} from '../qemu/qmp.ts';

const chunkSize = 2 ** 17;

export class GuestMemory {
  readonly platform: Platform;
  /** From the lowest address up. */
  readonly ram: readonly Range[];
  readonly #qmp: Qmp;
  readonly #folder = temporaryFolder();
  readonly #chunks = new Map<number, Promise<Buffer>>();
  #files = 0;

  private constructor(qmp: Qmp, platform: Platform, size: number) {
    this.#qmp = qmp;
    this.platform = platform;
    this.ram = platform.ramRanges(size);
  }

  static async open(qmp: Qmp, platform: Platform): Promise<GuestMemory> {
    const sizes = await qmp.execute<{'base-memory': number}>('query-memory-size-summary');
    return new GuestMemory(qmp, platform, sizes['base-memory']);
  }

  /** Reads memory as it is now. The result is cut off where RAM or flash ends, since reading a device's register may change the device. */
  async copy(address: number, size: number): Promise<Buffer> {
    const range = [...this.ram, this.platform.flashRange].find(
      ({start, end}) => start <= address && address < end,
    );
    if (range === undefined || size <= 0) return Buffer.alloc(0);
    const filename = join(this.#folder, String(++this.#files));
    await this.#qmp.execute('pmemsave', {val: address, size: Math.min(size, range.end - address), filename});
    return readFile(filename);
  }

  /** Reads through a cache, so this is for a guest that stays stopped. Addresses outside RAM and flash read as zero. */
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
