// Finds the file that has an image's debug information.
import {readFile, stat} from 'node:fs/promises';
import {isAbsolute, join} from 'node:path';
import {isElf, loadOffset} from './elf.ts';
import type {Image} from './images.ts';
import type {GuestMemory} from './memory.ts';

export interface SymbolPlaces {
  /** The folder of an edk2 build that holds FV/. */
  buildTree: string;
  /** The paths of .efi files. A symbol file beside one is tried for any image, since an image's own name may differ. */
  programs: readonly string[];
  /** Further folders in which to look for a file with the image's name. */
  folders: readonly string[];
}

interface Symbols {
  path: string;
  /** From an address in the file to that in the guest. */
  offset: number;
}

/** `stale` is a file that has the image's name, but whose code differs from the image's. */
export type SymbolSearch =
  {found: Symbols; stale?: undefined} | {found?: undefined; stale: string | undefined};

// edk2 strips its .dll and keeps a .debug. iPXE links to .efi.tmp or .efidrv.tmp.
const extensions = ['.debug', '.dll', '.elf', '.so', '.efi.tmp', '.efidrv.tmp'];
/** A path may come from an image in the guest, and so may name any file on the host, however large. */
const largestFile = 2 ** 28;

const withExtensions = (path: string): string[] =>
  extensions.map(extension => path.replace(/\.(dll|debug|efi|efidrv|efirom)$/i, '') + extension);

function namedFor(
  {name, linkedAs = ''}: Image,
  {buildTree, folders}: SymbolPlaces,
  architecture: string,
): string[] {
  // The tree may have moved since it was built. Two modules of one name differ only in this longer path.
  const [inTree] = new RegExp(`/${architecture}/.*`).exec(linkedAs) ?? [];
  return [
    ...(inTree === undefined ? [] : [join(buildTree, inTree)]),
    ...[join(buildTree, architecture), ...folders].map(folder => join(folder, name)),
  ]
    .flatMap(withExtensions)
    .concat(isAbsolute(linkedAs) ? [...withExtensions(linkedAs), linkedAs] : []);
}

export async function findSymbols(
  image: Image,
  places: SymbolPlaces,
  memory: GuestMemory,
): Promise<SymbolSearch> {
  const named = namedFor(image, places, memory.platform.efiArchitecture);
  let stale: string | undefined;
  for (const path of new Set([...named, ...places.programs.flatMap(withExtensions)])) {
    const elf = await readRegularFile(path);
    if (elf === undefined || !isElf(elf)) continue;
    // There is an offset only if the file's code equals the loaded code.
    const offset = await loadOffset(elf, image, memory);
    if (offset !== undefined) return {found: {path, offset}};
    if (named.includes(path)) stale ??= path;
  }
  return {stale};
}

export function staleNote(path: string, {name}: Image): string {
  return `${path} is not used: its code differs from that of the loaded ${name}. Is it from another build?`;
}

async function readRegularFile(path: string): Promise<Buffer | undefined> {
  try {
    const file = await stat(path);
    return file.isFile() && file.size <= largestFile ? await readFile(path) : undefined;
  } catch {
    return undefined;
  }
}
