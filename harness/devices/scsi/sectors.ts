// A disk's sectors, read and written without QEMU.
import {closeSync, constants, fstatSync, openSync, readSync, writeSync} from 'node:fs';
import {InputError} from '../../base/errors.ts';
import type {Medium} from '../disk.ts';

/** Holds its medium until it is closed. It is synchronous, as a trip to the thread pool costs more than a read. */
export class Sectors {
  readonly size: number;
  readonly count: number;
  readonly #medium: Medium;
  readonly #source: number;
  readonly #target: number;

  constructor(medium: Medium) {
    if (medium.inUse) {
      throw new InputError(
        'The disk for usb-mass-storage or iSCSI is in another device or LUN. Unplug or eject it there, or make a second disk.',
      );
    }
    const {base, path, sectorSize} = medium;
    this.#source = openSync(base?.path ?? path, 'r');
    this.#target = openSync(base?.changes.path ?? path, constants.O_RDWR | constants.O_CREAT);
    this.#medium = medium;
    this.size = sectorSize;
    this.count = Math.ceil(fstatSync(this.#source).size / sectorSize);
    medium.inUse = true;
  }

  read(lba: number, count: number): Buffer {
    const {size} = this;
    const data = Buffer.alloc(count * size);
    readSync(this.#source, data, 0, data.length, lba * size);
    const changed = this.#medium.base?.changes.sectors;
    for (let index = 0; changed !== undefined && index < count; index++)
      if (changed.has(lba + index)) readSync(this.#target, data, index * size, size, (lba + index) * size);
    return data;
  }

  /** Only whole sectors are stored. */
  write(lba: number, data: Buffer): void {
    const count = Math.floor(data.length / this.size);
    const length = count * this.size;
    for (let done = 0; done < length; )
      done += writeSync(this.#target, data, done, length - done, lba * this.size + done);
    for (let index = 0; index < count; index++) this.#medium.base?.changes.sectors.add(lba + index);
  }

  close(): void {
    closeSync(this.#source);
    closeSync(this.#target);
    this.#medium.inUse = false;
  }
}
