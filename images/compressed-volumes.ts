// The firmware volumes that a flash file holds in its LZMA section.
import {unpackLzmaStart} from './lzma.ts';
import {guid, struct, u16} from './struct.ts';

/** What follows the common header of a GUID-defined section (PI 1.8, volume 3, 3.2.5). */
const GuidedSection = struct({definition: guid, dataOffset: u16, attributes: u16});
const lzmaSection = struct({value: guid}).encode({value: 'ee4e5898-3914-4259-9d6e-dc7bd79403cf'});
/** After the common header in its short form and in its long one. */
const dataOffsets = [4, 8].map(size => size + GuidedSection.size);

/** Gives at most their first `limit` bytes. The default is four times what OVMF has. */
export function unpackCompressedVolumes(flash: Buffer, limit = 2 ** 26): Buffer {
  for (let at = flash.indexOf(lzmaSection); at >= 0; at = flash.indexOf(lzmaSection, at + 1)) {
    const section = flash.subarray(at);
    // The module that unpacks it has the GUID too, and may come first.
    if (
      section.length >= GuidedSection.size &&
      dataOffsets.includes(GuidedSection.read(section, 0).dataOffset)
    )
      return unpackLzmaStart(section.subarray(GuidedSection.size), limit);
  }
  return Buffer.alloc(0);
}
