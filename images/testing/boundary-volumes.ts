// Volumes with the last cluster count of one FAT type, and the first of the next.
import type {FatImageOptions} from '../disk-image.ts';

function volume(sectorSize: 512 | 4096, sectors: number, fat: number, clusterCount: number) {
  const options = {
    partition: 'none',
    sectorSize,
    clusterSize: sectorSize,
    size: sectors * sectorSize,
  } satisfies FatImageOptions;
  return {options, fat, clusterCount};
}

export const BOUNDARY_VOLUMES = [
  volume(512, 4141, 12, 4084),
  volume(512, 4150, 16, 4085),
  volume(512, 66069, 16, 65524),
  volume(512, 66581, 32, 65525),
  volume(4096, 4093, 12, 4084),
  volume(4096, 4094, 16, 4085),
  volume(4096, 65593, 16, 65524),
  volume(4096, 65685, 32, 65525),
];
