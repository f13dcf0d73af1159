// Volumes that Linux reads, but that FatOpenDevice() in edk2's FatPkg/EnhancedFatDxe/Init.c does not mount.
import {Bpb, Bpb32, CLUSTER_COUNTS, MIRRORING_DISABLED} from './layouts.ts';

/** Besides the specification's values (3.1), edk2 takes 0 and 1. */
const isKnownMedia = (media: number): boolean => media >= 0xf8 || [0xf0, 0, 1].includes(media);

/** A sentence with the cause and the cure, or undefined if edk2 mounts the volume. */
export function edk2Refusal(bootSector: Buffer, clusterCount: number): string | undefined {
  const cause = causeOf(bootSector, clusterCount);
  return cause && `edk2 does not mount this volume: ${cause}.`;
}

function causeOf(bootSector: Buffer, clusterCount: number): string | undefined {
  const {BPB_Media, BPB_FATSz16, BPB_RootEntCnt} = Bpb.read(bootSector, 0);
  if (!isKnownMedia(BPB_Media))
    return `its media type, 0x${BPB_Media.toString(16)}, is not a valid one. Format it again`;
  if (BPB_FATSz16 !== 0)
    return BPB_RootEntCnt === 0 ? 'its root folder has room for no entries. Format it again' : undefined;
  const {BPB_FSVer, BPB_ExtFlags} = Bpb32.read(bootSector, Bpb.size);
  if (BPB_FSVer !== 0) return `its FAT32 version is 0x${BPB_FSVer.toString(16)}, not 0. Format it again`;
  if (BPB_ExtFlags & MIRRORING_DISABLED) return 'the mirroring of its FATs is turned off. Format it again';
  if (clusterCount >= CLUSTER_COUNTS[32].min) return undefined;
  return (
    `it has too few clusters for FAT32 (${clusterCount}, and FAT32 needs ${CLUSTER_COUNTS[32].min}). ` +
    'Format it as FAT16 or FAT12, or make it larger'
  );
}
