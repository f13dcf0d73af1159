// Finds the file that has an image's debug information.
import {readdir, readFile, stat} from 'node:fs/promises';
import {isAbsolute, join} from 'node:path';
import {type ImageMemory, isElf, loadOffset} from './elf.ts';
import type {Image} from './images.ts';
import type {SymbolPlaces} from './places.ts';

interface Symbols {
  path: string;
  elf: Buffer;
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

type SoughtImage = Pick<Image, 'name' | 'linkedAs' | 'base' | 'entry'>;

function namedFor(
  {name, linkedAs = ''}: SoughtImage,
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
  image: SoughtImage,
  places: SymbolPlaces,
  memory: ImageMemory,
): Promise<SymbolSearch> {
  const named = namedFor(image, places, memory.platform.moduleFolder);
  let stale: string | undefined;
  for (const path of new Set([...named, ...places.programs.flatMap(withExtensions)])) {
    const elf = await readRegularFile(path);
    if (elf === undefined || !isElf(elf)) continue;
    // There is an offset only if the file's code equals the loaded code.
    const offset = await loadOffset(elf, image, memory);
    if (offset !== undefined) return {found: {path, elf, offset}};
    if (named.includes(path)) stale ??= path;
  }
  return {stale};
}

/** The paths of the files in a folder that are named as symbol files are. */
export async function symbolFilesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch(() => []);
  return names
    .filter(name => extensions.some(ending => name.endsWith(ending)))
    .map(name => join(folder, name));
}

export function staleNote(path: string, {name}: Pick<Image, 'name'>): string {
  return `${path} is not used: its code differs from that of the loaded ${name}. Is it from another build?`;
}

/** Nothing if it is missing, too large, or no regular file. */
export async function readRegularFile(path: string): Promise<Buffer | undefined> {
  try {
    const file = await stat(path);
    return file.isFile() && file.size <= largestFile ? await readFile(path) : undefined;
  } catch {
    return undefined;
  }
}
