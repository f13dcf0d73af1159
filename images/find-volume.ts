// Finds the FAT volume of a disk image, behind GPT, MBR or no table.
import {openVolume, type Volume} from './fat/volume.ts';
import {ImageError, quote} from './image-error.ts';
import type {ImageFile} from './image-file.ts';
import {EFI_SYSTEM_PARTITION, readGpt} from './partition/gpt.ts';
import {decodeMbr, GPT_PROTECTIVE, Mbr, UEFI_SYSTEM_PARTITION} from './partition/mbr.ts';

/** An image does not record its disk's sector size, so both are tried. */
const SECTOR_SIZES = [512, 4096];

const OTHER_FORMATS = [
  {position: 0, magic: 'QFI\xfb', advice: 'it is a qcow2 image. Convert it with "qemu-img convert -O raw"'},
  {position: 0x8001, magic: 'CD001', advice: 'it is an ISO 9660 image. Name a raw disk image'},
];

/** The first EFI system partition that holds FAT, or else the first FAT volume of any kind. */
export function findVolume(file: ImageFile): Volume {
  const records = file.has(0, Mbr.size) ? decodeMbr(file.read(0, Mbr.size)) : [];
  const isGpt = records.some(({type}) => type === GPT_PROTECTIVE);
  let hasValidGpt = false;
  for (const sectorSize of SECTOR_SIZES) {
    const gpt = isGpt ? readGpt(file, sectorSize) : undefined;
    hasValidGpt ||= gpt !== undefined;
    const partitions = isGpt ? (gpt ?? []) : records;
    for (const {startLba} of partitions.toSorted((a, b) => rank(a.type) - rank(b.type))) {
      const volume = openVolume(file, startLba * sectorSize);
      if (volume) return volume;
    }
  }
  const volume = openVolume(file, 0);
  if (volume) return volume;

  const other = OTHER_FORMATS.find(
    ({position, magic}) =>
      file.has(position, magic.length) && file.read(position, magic.length).toString('latin1') === magic,
  );
  const advice =
    isGpt && !hasValidGpt
      ? 'both copies of its GPT are damaged or cut off. Check it with "sgdisk --verify"'
      : (other?.advice ?? 'there is none at its start or in a partition. Name a raw, complete disk image');
  throw new ImageError(`Found no FAT volume in ${quote(file.name)}: ${advice}.`);
}

function rank(type: string | number): number {
  return type === EFI_SYSTEM_PARTITION || type === UEFI_SYSTEM_PARTITION ? 0 : 1;
}
