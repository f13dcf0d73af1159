import {statfsSync} from 'node:fs';
import {orUndefined} from '../base/or-undefined.ts';

const leastRoom = 65_536;

/** QEMU says nothing when it cannot write what the guest prints, or a capture, so we have to look. */
export function isDiskFull(folder: string): boolean {
  const stats = orUndefined(() => statfsSync(folder));
  // Some file systems report no size at all.
  return stats !== undefined && stats.blocks > 0 && stats.bavail * stats.bsize < leastRoom;
}
