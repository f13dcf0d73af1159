// Which image holds an address in a stopped guest, and what it is called.

import {
  isSameOutline,
  largestImage,
  type PeHeaders,
  type PeOutline,
  peHeadersSize,
  peMachines,
  readPeHeaders,
  readTeHeaders,
  type TeHeaders,
} from '../../images/pe.ts';
import type {Driver} from '../uefi/drivers.ts';
import {symbolsPath} from '../uefi/handles/image-name.ts';
import {readImageTable, type TableEntry} from './image-table.ts';
import type {GuestMemory} from './memory.ts';
import {type Module, modulesInVolumes} from './volumes.ts';

export interface Image extends PeOutline {
  base: number;
  /** Such as `XhciDxe`. */
  name: string;
  /** Of its file in the flash. */
  guid: string | undefined;
  /** Where the linker wrote it, by its CodeView entry. */
  linkedAs: string | undefined;
  /** Whether the firmware's table has it. */
  isListed: boolean;
}

/** More than the code of any module that the table does not list. */
const searchedBack = 2 ** 20;

/** A module's name, from the path of its image or its symbols. */
export const stemOf = (path: string): string =>
  path.replace(/^.*[\\/]/s, '').replace(/\.(dll|pdb|efi|efidrv|debug|elf|so|efi\.tmp|efidrv\.tmp)$/i, '');

export class Images {
  readonly all: Image[] = [];
  readonly #memory: GuestMemory;
  readonly #drivers: Module[];
  #inVolumes: Promise<Module[]> | undefined;

  private constructor(memory: GuestMemory, drivers: readonly Driver[]) {
    this.#memory = memory;
    this.#drivers = drivers.map(({name, bytes}) => ({name: stemOf(name), outline: readPeHeaders(bytes)}));
  }

  /**
   * All comes from the guest's own memory, so it holds after a checkpoint or a reset too. `only` takes the place of
   * the firmware's table.
   */
  static async read(memory: GuestMemory, drivers: readonly Driver[], only?: TableEntry[]): Promise<Images> {
    const images = new Images(memory, drivers);
    for (const {base, filePath} of only ?? (await readImageTable(memory))) {
      const outline = readPeHeaders(await memory.read(base, peHeadersSize));
      if (outline !== undefined) await images.#add(base, outline, {filePath});
    }
    return images;
  }

  at(address: number): Image | undefined {
    return this.all.find(({base, size}) => base <= address && address < base + size);
  }

  /** The table lacks SEC, PEI and SMM, whose images are found by the header before their code. */
  async search(address: number): Promise<Image | undefined> {
    const listed = this.at(address);
    if (listed !== undefined || !Number.isSafeInteger(address)) return listed;
    const start = Math.max(0, address - searchedBack);
    const before = await this.#memory.read(start, address - start);
    for (let at = before.lastIndexOf('MZ'); at > 0; at = before.lastIndexOf('MZ', at - 1)) {
      const outline = readPeHeaders(before.subarray(at));
      if (outline !== undefined && start + at + outline.size > address) return this.#add(start + at, outline);
    }
    for (let at = before.lastIndexOf('VZ'); at > 0; at = before.lastIndexOf('VZ', at - 1)) {
      const headers = readTeHeaders(before.subarray(at), peMachines[this.#memory.platform.efiArchitecture]);
      const base = start + at - (headers?.headerAt ?? 0);
      if (headers !== undefined && base + headers.size > address) return this.#add(base, headers);
    }
    return undefined;
  }

  async #add(
    base: number,
    outline: PeHeaders | TeHeaders,
    entry?: Omit<TableEntry, 'base'>,
  ): Promise<Image | undefined> {
    const filePath = entry?.filePath;
    // A header may also be that of a file in a buffer, or of an image that has been unloaded.
    const overlaps = this.all.some(
      other => other.base < base + outline.size && base < other.base + other.size,
    );
    if (overlaps || outline.size > largestImage) return undefined;
    const linkedAs =
      (await symbolsPath(this.#memory, base, outline.size, outline.debugDirectory)) || undefined;
    const guid = /FvFile\(([\w-]+)\)$/.exec(filePath ?? '')?.[1]?.toLowerCase();
    const name =
      (linkedAs && stemOf(linkedAs)) ||
      (await this.#nameByFile(outline, guid, filePath)) ||
      guid ||
      `(image at 0x${base.toString(16)})`;
    const image = {...outline, base, name, guid, linkedAs, isListed: entry !== undefined};
    this.all.push(image);
    return image;
  }

  async #nameByFile(outline: PeOutline, guid?: string, filePath = ''): Promise<string | undefined> {
    if (/\.efi$/i.test(filePath)) return stemOf(filePath);
    this.#inVolumes ??= modulesInVolumes(this.#memory);
    const modules = [...this.#drivers, ...(await this.#inVolumes)];
    const fitting = modules.filter(module =>
      guid === undefined ? isSameOutline(module.outline, outline) : module.guid === guid,
    );
    return [...new Set(fitting.map(({name}) => name))].join(' or ');
  }
}
