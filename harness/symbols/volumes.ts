// The names of the modules in the firmware volumes (PI 1.8, volume 3, 3.2), for images that carry none.

import {type PeOutline, readPeHeaders} from '../../images/pe.ts';
import {roundUp} from '../../images/size.ts';
import {bytes, guid, struct, text, u8, u16, u24, u64} from '../../images/struct.ts';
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

const volumeAlignment = 0x1000;

export interface Module {
  name: string;
  guid?: string;
  outline: PeOutline | undefined;
}

export async function modulesInVolumes(memory: GuestMemory): Promise<Module[]> {
  const {start, end} = memory.platform.unpackedVolumes;
  const all = await memory.copy(start, end - start);
  const modules: Module[] = [];
  for (let at = 0; at + VolumeHeader.size <= all.length; at += volumeAlignment) {
    if (all.toString('latin1', at, at + VolumeHeader.size).indexOf('_FVH') < 0) continue;
    const {signature, fvLength, headerLength} = VolumeHeader.read(all, at);
    if (signature === '_FVH') modules.push(...modulesIn(all.subarray(at, at + fvLength), headerLength));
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
    if (label) yield {name: label, guid: name, outline: image && readPeHeaders(image)};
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
