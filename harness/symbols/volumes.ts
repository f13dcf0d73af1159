// The modules in the firmware volumes (PI 1.8, volume 3, 3.2), of a running guest or of a flash file.

import {unpackCompressedVolumes} from '../../images/compressed-volumes.ts';
import {type PeOutline, readPeHeaders} from '../../images/pe.ts';
import {roundUp} from '../../images/size.ts';
import {bytes, guid, struct, text, u8, u16, u24, u64} from '../../images/struct.ts';
import type {Range} from '../platform/platform.ts';
import {findTable, mostEntries} from './configuration-table.ts';
import type {GuestMemory} from './memory.ts';

const VolumeHeader = struct({
  zeroVector: bytes(16),
  fileSystemGuid: guid,
  fvLength: u64,
  signature: text(4),
  attributes: bytes(4),
  headerLength: u16,
});
const FileHeader = struct({name: guid, integrityCheck: u16, type: u8, attributes: u8, size: u24, state: u8});
const SectionHeader = struct({size: u24, type: u8});
const [SECTION_PE32, SECTION_USER_INTERFACE] = [0x10, 0x15];
/** EFI_FIRMWARE_FILE_SYSTEM2_GUID and EFI_FIRMWARE_FILE_SYSTEM3_GUID. */
const fileSystems = ['8c8ce578-8a3d-4f1c-9935-896185c32dd3', '5473c07a-3dcb-4dca-bd6f-1e9689e7349a'];
/** PI 1.8, volume 3, 5.2 and 5.7. Every HOB begins with the first three fields. */
const VolumeHob = struct({type: u16, length: u16, reserved: bytes(4), baseAddress: u64, volumeLength: u64});
const [HOB_FV, HOB_END_OF_LIST] = [5, 0xffff];
const hobList = '7739f24c-93d7-11d4-9a3a-0090273fc14d';

export interface Module {
  name: string;
  guid?: string;
  outline: PeOutline | undefined;
  /** Its PE file. */
  image?: Buffer | undefined;
}

export async function modulesInVolumes(memory: GuestMemory): Promise<Module[]> {
  const {unpackedVolumes} = memory.platform;
  const ranges = unpackedVolumes ? [unpackedVolumes] : await volumesHandedOver(memory);
  const contents = await Promise.all(ranges.map(({start, end}) => memory.copy(start, end - start)));
  return contents.flatMap(modulesAnywhereIn);
}

/** The volumes of which PEI has told DXE. */
async function volumesHandedOver(memory: GuestMemory): Promise<Range[]> {
  const ranges: Range[] = [];
  let at = await findTable(memory, hobList);
  for (let count = 0; at !== undefined && count < mostEntries; count++) {
    const {type, length, baseAddress, volumeLength} = VolumeHob.read(
      await memory.read(at, VolumeHob.size),
      0,
    );
    if (type === HOB_END_OF_LIST || length === 0) break;
    if (type === HOB_FV) ranges.push({start: baseAddress, end: baseAddress + volumeLength});
    at += length;
  }
  return ranges;
}

export function modulesInFlash(code: Buffer): Module[] {
  return [code, unpackCompressedVolumes(code)].flatMap(modulesAnywhereIn);
}

function modulesAnywhereIn(all: Buffer): Module[] {
  const modules: Module[] = [];
  const signatureAt = VolumeHeader.offsetOf('signature');
  for (let found = all.indexOf('_FVH', signatureAt); found >= 0; found = all.indexOf('_FVH', found + 1)) {
    const volume = all.subarray(found - signatureAt);
    if (volume.length < VolumeHeader.size) break;
    const {fileSystemGuid, fvLength, headerLength} = VolumeHeader.read(volume, 0);
    // Code that looks for the signature has it too.
    if (fileSystems.includes(fileSystemGuid))
      modules.push(...modulesIn(volume.subarray(0, fvLength), headerLength));
  }
  return modules;
}

function* modulesIn(volume: Buffer, headerLength: number): Generator<Module> {
  // An extended header lies in a padding file, so it needs no care.
  for (let at = roundUp(headerLength, 8); at + FileHeader.size <= volume.length; ) {
    const {name, size} = FileHeader.read(volume, at);
    if (size < FileHeader.size) return;
    const sections = sectionsIn(volume.subarray(at + FileHeader.size, at + size));
    const [label] = sections.get(SECTION_USER_INTERFACE)?.toString('utf16le').split('\0') ?? [];
    const image = sections.get(SECTION_PE32);
    if (label) yield {name: label, guid: name, outline: image && readPeHeaders(image), image};
    at = roundUp(at + size, 8);
  }
}

function sectionsIn(file: Buffer): Map<number, Buffer> {
  const sections = new Map<number, Buffer>();
  for (let at = 0; at + SectionHeader.size <= file.length; ) {
    const {size, type} = SectionHeader.read(file, at);
    if (size < SectionHeader.size) break;
    sections.set(type, file.subarray(at + SectionHeader.size, at + size));
    at = roundUp(at + size, 4);
  }
  return sections;
}
