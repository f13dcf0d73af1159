// The programs that the guests of one run may start. Each is read once.
import {open} from 'node:fs/promises';
import {join} from 'node:path';
import {sha256Of} from '../base/sha256.ts';
import type {Platform} from '../platform/platform.ts';
import {isElf} from '../symbols/elf.ts';
import type {SymbolPlaces} from '../symbols/places.ts';
import {readRegularFile, symbolFilesIn} from '../symbols/symbols.ts';
import {modulesInFlash} from '../symbols/volumes.ts';
import {Program} from './program.ts';

export class Catalogue {
  readonly #platform: Platform;
  readonly #known = new Map<string, Promise<Program[]>>();
  /** The hashes of those that belong to a program which efirig has seen. A Build tree has two copies of each. */
  readonly #usedSymbolFiles = new Set<string>();

  constructor(platform: Platform) {
    this.#platform = platform;
  }

  inFirmware(code: Buffer, places: SymbolPlaces): Promise<Program[]> {
    return this.#once(`firmware ${sha256Of(code)}`, async () => {
      const programs: Program[] = [];
      // A symbol file beside a given program is that program's, and would be read again for each module.
      for (const {name, image} of modulesInFlash(code))
        if (image) programs.push(...(await this.inImage(name, image, {...places, programs: []})));
      return programs;
    });
  }

  /** None unless `bytes` are a PE image. */
  async inImage(name: string, bytes: Buffer, places: SymbolPlaces): Promise<Program[]> {
    const read = async (): Promise<Program[]> => {
      const program = await Program.ofImage(name, bytes, places, this.#platform);
      if (program?.symbols) this.#usedSymbolFiles.add(program.symbols.sha256);
      return program ? [program] : [];
    };
    const key = `image ${sha256Of(bytes)}`;
    const first = await this.#once(key, read);
    // The same file may have been given from a folder that lacks its symbols.
    return first[0]?.symbols ? first : this.#once(`${key} ${JSON.stringify(places)}`, read);
  }

  /** A file of the host that a guest may have been given. `stamp` changes when its content does. */
  inFile(path: string, stamp: string, places: SymbolPlaces): Promise<Program[]> {
    return this.#once(`file ${stamp} ${path}`, async () => {
      const bytes = (await startsAsPe(path)) ? await readRegularFile(path) : undefined;
      return bytes ? this.inImage(path, bytes, {...places, programs: [path]}) : [];
    });
  }

  /** The programs of which there is only a symbol file. */
  async inSymbolFolders({buildTree, folders}: SymbolPlaces): Promise<Program[]> {
    const inFolder = async (folder: string): Promise<Program[]> => {
      const programs: Program[] = [];
      for (const path of await symbolFilesIn(folder)) {
        const elf = await readRegularFile(path);
        if (elf !== undefined && isElf(elf) && !this.#usedSymbolFiles.has(sha256Of(elf)))
          programs.push(Program.ofSymbolFile(path, elf, this.#platform));
      }
      return programs;
    };
    const all = [join(buildTree, this.#platform.moduleFolder), ...folders];
    return (
      await Promise.all(all.map(folder => this.#once(`folder ${folder}`, () => inFolder(folder))))
    ).flat();
  }

  #once(key: string, read: () => Promise<Program[]>): Promise<Program[]> {
    const programs = this.#known.get(key) ?? read();
    this.#known.set(key, programs);
    return programs;
  }
}

/** Spares reading the whole of a disk image. */
async function startsAsPe(path: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  const start = await file?.read(Buffer.alloc(2), 0, 2, 0).catch(() => undefined);
  await file?.close();
  return start?.buffer.toString('latin1') === 'MZ';
}
