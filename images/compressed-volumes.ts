// The firmware volumes that a flash file holds in its LZMA section.
import {unpackLzmaStart} from './lzma.ts';
import {guid, struct, u16} from './struct.ts';

/** What follows the common header of a GUID-defined section (PI 1.8, volume 3, 3.2.5). */
const GuidedSection = struct({definition: guid, dataOffset: u16, attributes: u16});
const lzmaSection = struct({value: guid}).encode({value: 'ee4e5898-3914-4259-9d6e-dc7bd79403cf'});

/** Gives at most their first `limit` bytes. The default is four times what OVMF has. */
export function unpackCompressedVolumes(flash: Buffer, limit = 2 ** 26): Buffer {
  const section = flash.indexOf(lzmaSection);
  return section < 0 ? Buffer.alloc(0) : unpackLzmaStart(flash.subarray(section + GuidedSection.size), limit);
}
