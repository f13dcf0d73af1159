// Encodes a folder's entries (FAT specification, 6 and 7).
import {type FolderNode, sortedChildren, type TreeNode} from '../file-tree.ts';
import {ImageError, quote} from '../image-error.ts';
import {
  ATTR_ARCHIVE,
  ATTR_DIRECTORY,
  ATTR_LONG_NAME,
  ATTR_VOLUME_ID,
  CHARACTERS_PER_LONG_ENTRY,
  DirEntry,
  DOT,
  DOT_DOT,
  LAST_LONG_ENTRY,
  LongDirEntry,
  MAX_DIRECTORY_ENTRIES,
} from './layouts.ts';
import {isShortName, shortNameChecksum, shortNamer} from './names.ts';

/** Every entry is dated 2000-01-01 00:00, which, unlike FAT's epoch, is a valid date in every time zone. */
const DATE = ((2000 - 1980) << 9) | (1 << 5) | 1;

function longEntryCount(name: string): number {
  return isShortName(name) ? 0 : Math.ceil(name.length / CHARACTERS_PER_LONG_ENTRY);
}

export function directoryEntryCount(folder: FolderNode, label: string): number {
  let count = folder.path === '' ? Number(label !== '') : [DOT, DOT_DOT].length;
  for (const {name} of folder.children.values()) count += 1 + longEntryCount(name);
  if (count > MAX_DIRECTORY_ENTRIES) {
    throw new ImageError(
      `The names in ${quote(folder.path || '/')} need ${count} directory entries, but a folder on FAT has at most ` +
        `${MAX_DIRECTORY_ENTRIES}. Spread the files over several folders.`,
    );
  }
  return count;
}

export interface DirectoryContext {
  label: string;
  /** 0 where the parent is the root, even on FAT32 (6.5). */
  parentCluster: number;
  firstCluster(node: TreeNode): number;
}

export function encodeDirectory(
  folder: FolderNode,
  {label, parentCluster, firstCluster}: DirectoryContext,
): Buffer {
  const buffer = Buffer.alloc(directoryEntryCount(folder, label) * DirEntry.size);
  let offset = 0;

  const addShort = (name: string, attributes: number, cluster: number, size = 0): void => {
    DirEntry.write(buffer, offset, {
      DIR_Name: name,
      DIR_Attr: attributes,
      DIR_CrtDate: DATE,
      DIR_LstAccDate: DATE,
      DIR_WrtDate: DATE,
      DIR_FstClusHI: cluster >>> 16,
      DIR_FstClusLO: cluster & 0xffff,
      DIR_FileSize: size,
    });
    offset += DirEntry.size;
  };

  const addLong = (name: string, shortName: string): void => {
    const count = longEntryCount(name);
    const padded = `${name}\0`.padEnd(count * CHARACTERS_PER_LONG_ENTRY, '\uffff');
    for (let ordinal = count; ordinal > 0; ordinal--) {
      const part = padded.slice(
        (ordinal - 1) * CHARACTERS_PER_LONG_ENTRY,
        ordinal * CHARACTERS_PER_LONG_ENTRY,
      );
      LongDirEntry.write(buffer, offset, {
        LDIR_Ord: ordinal === count ? ordinal | LAST_LONG_ENTRY : ordinal,
        LDIR_Attr: ATTR_LONG_NAME,
        LDIR_Chksum: shortNameChecksum(shortName),
        LDIR_Name1: part.slice(0, 5),
        LDIR_Name2: part.slice(5, 11),
        LDIR_Name3: part.slice(11),
      });
      offset += LongDirEntry.size;
    }
  };

  if (folder.path !== '') {
    addShort(DOT, ATTR_DIRECTORY, firstCluster(folder));
    addShort(DOT_DOT, ATTR_DIRECTORY, parentCluster);
  } else if (label !== '') {
    addShort(label.padEnd(DOT.length), ATTR_VOLUME_ID, 0);
  }
  const children = sortedChildren(folder);
  const shortNameOf = shortNamer(children.map(({name}) => name));
  for (const child of children) {
    const shortName = shortNameOf(child.name);
    addLong(child.name, shortName);
    if (child.type === 'folder') addShort(shortName, ATTR_DIRECTORY, firstCluster(child));
    else addShort(shortName, ATTR_ARCHIVE, firstCluster(child), child.size);
  }
  return buffer;
}
