// Decodes a folder's entries (FAT specification, 6 and 7).
import {
  ATTR_DIRECTORY,
  ATTR_LONG_NAME,
  ATTR_LONG_NAME_MASK,
  ATTR_VOLUME_ID,
  DirEntry,
  DOT,
  DOT_DOT,
  type FatType,
  LAST_LONG_ENTRY,
  LongDirEntry,
} from './layouts.ts';
import {BASE_LENGTH, shortNameChecksum} from './names.ts';

export interface DirectoryEntry {
  name: string;
  /** The 8.3 name, which opens the file too. */
  alias: string;
  type: 'file' | 'folder';
  size: number;
  firstCluster: number;
}

export interface Directory {
  label: string;
  entries: DirectoryEntry[];
}

const END = '\0';
const DELETED = '\xe5';
const ESCAPED_E5 = '\x05';
/** Bits of DIR_NTRes, by which Windows, edk2 and mtools store a lower-case 8.3 name with no long entry. */
const LOWER_CASE_BASE = 0x08;
const LOWER_CASE_EXTENSION = 0x10;
/** The upper half of code page 850. A volume does not say which it uses; mtools and dosfstools assume this one. */
const CODE_PAGE =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐' +
  '└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0';

export function decodeDirectory(buffer: Buffer, fat: FatType): Directory {
  const directory: Directory = {label: '', entries: []};
  let long: LongName | undefined;
  for (let offset = 0; offset < buffer.length; offset += DirEntry.size) {
    const entry = DirEntry.read(buffer, offset);
    const {DIR_Name: shortName, DIR_Attr: attributes} = entry;
    if (shortName.startsWith(END)) break;
    const pending = long;
    long = undefined;
    if (shortName.startsWith(DELETED) || shortName === DOT || shortName === DOT_DOT) continue;
    if ((attributes & ATTR_LONG_NAME_MASK) === ATTR_LONG_NAME) {
      long = extendLongName(pending, buffer, offset);
    } else if (attributes & ATTR_VOLUME_ID) {
      directory.label ||= fromCodePage(shortName);
    } else {
      const alias = decodeShortName(shortName, entry.DIR_NTRes);
      // Long entries that do not belong to this one are orphans, and are ignored (7.2).
      const isComplete = pending?.ordinal === 1 && pending.checksum === shortNameChecksum(shortName);
      const isFolder = (attributes & ATTR_DIRECTORY) !== 0;
      directory.entries.push({
        name: (isComplete && pending.text.split(END)[0]) || alias,
        alias,
        type: isFolder ? 'folder' : 'file',
        size: isFolder ? 0 : entry.DIR_FileSize,
        firstCluster: (fat === 32 ? entry.DIR_FstClusHI * 0x1_0000 : 0) + entry.DIR_FstClusLO,
      });
    }
  }
  return directory;
}

/** The end of a long name, whose entries are stored last part first. */
interface LongName {
  text: string;
  ordinal: number;
  checksum: number;
}

function extendLongName(sofar: LongName | undefined, buffer: Buffer, offset: number): LongName | undefined {
  const {
    LDIR_Ord,
    LDIR_Chksum: checksum,
    LDIR_Name1,
    LDIR_Name2,
    LDIR_Name3,
  } = LongDirEntry.read(buffer, offset);
  const text = LDIR_Name1 + LDIR_Name2 + LDIR_Name3;
  const ordinal = LDIR_Ord & ~LAST_LONG_ENTRY;
  if (LDIR_Ord & LAST_LONG_ENTRY) return {text, ordinal, checksum};
  if (sofar?.ordinal !== ordinal + 1 || sofar.checksum !== checksum) return undefined;
  return {text: text + sofar.text, ordinal, checksum};
}

function decodeShortName(shortName: string, caseFlags: number): string {
  const stored = shortName.startsWith(ESCAPED_E5) ? DELETED + shortName.slice(1) : shortName;
  const part = (field: string, flag: number): string =>
    caseFlags & flag ? fromCodePage(field).toLowerCase() : fromCodePage(field);
  const base = part(stored.slice(0, BASE_LENGTH), LOWER_CASE_BASE);
  const extension = part(stored.slice(BASE_LENGTH), LOWER_CASE_EXTENSION);
  return extension === '' ? base : `${base}.${extension}`;
}

function fromCodePage(field: string): string {
  return field
    .replace(/ +$/, '')
    .replace(/[\x80-\xff]/g, byte => CODE_PAGE.charAt(byte.charCodeAt(0) - 0x80));
}
