// With a nearly full variable store, OVMF rewrites all of it several times in each boot. QEMU writes flash to its file
// a byte at a time, so that takes minutes, which are the host's and not the firmware's.
import {statSync} from 'node:fs';
import {isNearlyFull} from '../../images/variable-store.ts';
import {onBeat} from '../host/fair-time.ts';

/** Less than all, so that firmware which never stops writing still times out. */
const shareLeftOut = 0.9;

/** For a machine that has not run yet. Leaves the writing out of time-outs, until the returned function is called. */
export function allowForReclaims(vars: Buffer, varsPath: string): () => void {
  if (!isNearlyFull(vars)) return () => {};
  const lastWrite = (): number | undefined => statSync(varsPath, {throwIfNoEntry: false})?.mtimeMs;
  let seen = lastWrite();
  return onBeat(elapsedMs => {
    const before = seen;
    seen = lastWrite();
    return seen === before ? 0 : elapsedMs * shareLeftOut;
  });
}
