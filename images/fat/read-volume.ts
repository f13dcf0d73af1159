// The files and folders of a volume, by path.
import {joinPath, MAX_PATH_LENGTH, splitPath} from '../file-tree.ts';
import {damaged, ImageError, quote} from '../image-error.ts';
import {DirEntry, type FatType, MAX_DIRECTORY_ENTRIES} from './layouts.ts';
import {foldCase} from './names.ts';
import {type Directory, type DirectoryEntry, decodeDirectory} from './read-directory.ts';
import {type Extent, followChain, type Volume} from './volume.ts';

export interface FatEntry {
  name: string;
  /** From the root, with forward slashes and no leading one, in the case that the volume stores. */
  path: string;
  type: 'file' | 'folder';
  /** 0 for a folder. */
  size: number;
}

type Located = DirectoryEntry & FatEntry;

const ROOT: Located = {name: '', alias: '', path: '', type: 'folder', size: 0, firstCluster: 0};
const NAMES_SHOWN = 10;

/** Paths take either slash and any case. Nothing but the label is cached, so a read sees the guest's latest flush. */
export class FatImage {
  /** Empty if the volume has none. */
  readonly label: string;
  readonly fat: FatType;
  /** Why edk2 would not mount the volume, as a sentence. Undefined if it would. */
  readonly edk2Refusal: string | undefined;
  readonly #volume: Volume;

  constructor(volume: Volume) {
    this.#volume = volume;
    this.fat = volume.fat;
    this.edk2Refusal = volume.edk2Refusal;
    // As in edk2, the label is the root folder's entry, not the boot sector's copy.
    this.label = this.#directory(ROOT).label;
  }

  /** The entry at a path, if there is one. */
  stat(path: string): FatEntry | undefined {
    const {entry, missing} = this.#search(path);
    return missing === undefined ? publicPart(entry) : undefined;
  }

  /** What a folder holds, in stored order. A file lists as itself. */
  list(path = ''): FatEntry[] {
    const entry = this.#find(path);
    return (entry.type === 'file' ? [entry] : this.#children(entry)).map(publicPart);
  }

  /** Like list(), with everything below. A folder comes before what it holds. */
  listRecursive(path = ''): FatEntry[] {
    return this.#walk(path).map(publicPart);
  }

  readFile(path: string): Buffer {
    const entry = this.#find(path);
    if (entry.type === 'folder')
      throw new ImageError(`${quote(path)} is a folder in the image. Name a file.`);
    return Buffer.concat([...this.#read(this.#fileExtents(entry))]);
  }

  /** listRecursive() with the files' bytes, which are read piece by piece on demand. Damage is found up front. */
  readTree(path = ''): (FatEntry & {content: Iterable<Buffer>})[] {
    return this.#walk(path).map(entry => ({
      ...publicPart(entry),
      content: this.#read(this.#fileExtents(entry)),
    }));
  }

  /** Leaves a descriptor that the caller gave open. */
  close(): void {
    this.#volume.file.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #search(path: string): {entry: Located; missing?: string} {
    let entry = ROOT;
    for (const name of splitPath(path)) {
      const children = entry.type === 'folder' ? this.#children(entry) : [];
      const folded = foldCase(name);
      // edk2 folds only Latin-1 letters, so a guest can make two names that are one to us.
      const child =
        children.find(each => each.name === name) ??
        children.find(each => foldCase(each.name) === folded || foldCase(each.alias) === folded);
      if (child === undefined) return {entry, missing: name};
      entry = child;
    }
    return {entry};
  }

  #find(path: string): Located {
    const {entry, missing} = this.#search(path);
    if (missing === undefined) return entry;
    let instead = 'is a file';
    if (entry.type === 'folder') {
      const names = this.#children(entry).map(({name}) => quote(name));
      const rest = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
      instead = names.length === 0 ? 'is empty' : `holds ${names.slice(0, NAMES_SHOWN).join(', ')}${rest}`;
    }
    const place = entry === ROOT ? 'Its root folder' : quote(entry.path);
    throw new ImageError(`The image has no ${quote(path)}. ${place} ${instead}.`);
  }

  #walk(path: string): Located[] {
    const start = this.#find(path);
    if (start.type === 'file') return [start];
    const found: Located[] = [];
    const visited = new Set<number>();
    const visit = (folder: Located): void => {
      for (const child of this.#children(folder, visited)) {
        found.push(child);
        if (child.type === 'folder') visit(child);
      }
    };
    visit(start);
    return found;
  }

  #children(folder: Located, visited?: Set<number>): Located[] {
    return this.#directory(folder, visited).entries.map(entry => {
      if (/^\.{0,2}$|[/\\\0]/.test(entry.name)) {
        throw damaged(`${quote(folder.path || '/')} holds the impossible name ${quote(entry.name)}`);
      }
      const path = joinPath(folder.path, entry.name);
      if (path.length > MAX_PATH_LENGTH) throw damaged(`a path is longer than ${MAX_PATH_LENGTH} characters`);
      return {...entry, path};
    });
  }

  /** `visited` has the position of every cluster that a walk has read, so that it reads none twice. */
  #directory(folder: Located, visited?: Set<number>): Directory {
    const {root, fat, clusterSize} = this.#volume;
    const path = folder.path || '/';
    const start = folder === ROOT ? root : folder.firstCluster;
    const extents = typeof start === 'number' ? followChain(this.#volume, start, path) : [start];
    if (totalLength(extents) > MAX_DIRECTORY_ENTRIES * DirEntry.size) {
      throw damaged(`the folder ${quote(path)} is larger than FAT allows`);
    }
    for (const {position, length} of extents) {
      for (let at = position; visited && at < position + length; at += clusterSize) {
        if (visited.has(at))
          throw damaged(`the folder ${quote(path)} shares clusters with another, or holds itself`);
        visited.add(at);
      }
    }
    return decodeDirectory(Buffer.concat([...this.#read(extents)]), fat);
  }

  #fileExtents({path, size, firstCluster}: Located): Extent[] {
    if (size === 0) return [];
    const chain = followChain(this.#volume, firstCluster, path);
    if (totalLength(chain) < size)
      throw damaged(`the cluster chain of ${quote(path)} ends before its ${size} bytes`);
    let left = size;
    return chain.map(({position, length}) => {
      const used = Math.min(length, left);
      left -= used;
      return {position, length: used};
    });
  }

  *#read(extents: Extent[]): Generator<Buffer> {
    for (const {position, length} of extents) yield this.#volume.file.read(position, length);
  }
}

function totalLength(extents: Extent[]): number {
  return extents.reduce((sum, {length}) => sum + length, 0);
}

function publicPart({name, path, type, size}: Located): FatEntry {
  return {name, path, type, size};
}
