import {statfsSync} from 'node:fs';

const leastRoom = 65_536;

/** QEMU says nothing when it cannot write what the guest prints, or a capture, so we have to look. */
export function isDiskFull(folder: string): boolean {
  try {
    const {blocks, bavail, bsize} = statfsSync(folder);
    // Some file systems report no size at all.
    return blocks > 0 && bavail * bsize < leastRoom;
  } catch {
    return false;
  }
}
