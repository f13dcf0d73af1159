// OVMF connects only the devices of QEMU's boot order if it can connect them all, and else everything
// (PlatformBdsConnectSequence). One entry of ours at the head of that order therefore decides which of
// its own two paths an unmodified BDS takes.
import type {Part} from '../qemu/parts.ts';
import {x86} from '../qemu/x86.ts';
import type {Policy} from './options.ts';

/** QEMU's `bootindex` for a scenario's `bootIndex`; 0 is kept for the policy. */
export function qemuBootIndex(bootIndex: number | undefined): number | undefined {
  return bootIndex === undefined ? undefined : bootIndex + 1;
}

export function policyParts(policy: Policy | undefined, hasBootOrder: boolean): Part[] {
  if (policy === 'connect-all' && hasBootOrder) return x86.unconnectableBootEntry(0);
  if (policy === 'fast-boot' && !hasBootOrder) return x86.idleBootEntry(0);
  return [];
}
