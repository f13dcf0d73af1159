// Puts a machine's board, probe, policy and devices together into QEMU's command line.

import {sharedFile} from '../host/temporary.ts';
import {type Board, x86} from '../platform/x86.ts';
import {policyParts} from '../policy/policy.ts';
import {incomingFlags} from '../qemu/migration.ts';
import {type Part, partArguments} from '../qemu/parts.ts';
import type {Machine} from './machine.ts';

export interface CommandLine {
  parts: Part[];
  flags: string[];
  /** The flags for restoring a checkpoint, and the parts that are then plugged in afterwards. */
  restoring: {flags: string[]; late: Part[]};
}

export function commandLineOf(
  {surroundings: {qemu, firmware}, options, hardware, memoryMiB}: Machine,
  files: Pick<Board, 'ram' | 'varsPath' | 'debugPath'>,
  probeParts: readonly Part[],
): CommandLine {
  const {policy, nvram, qemuArgs = []} = options;
  const board = x86.board({
    ...files,
    accelerator: qemu.accelerator,
    memoryMiB,
    codePath: sharedFile(`code-${firmware.sha256}.fd`, firmware.code),
    requiresSmm: firmware.requiresSmm,
  });
  const parts = [
    ...board.parts,
    ...probeParts,
    ...policyParts(policy, hardware.hasBootOrder),
    ...hardware.parts,
  ];
  const timeout = nvram?.timeout === undefined ? [] : x86.bootTimeoutFlags(nvram.timeout);
  const flagsWith = (some: Part[]): string[] => [
    ...board.flags,
    ...timeout,
    ...some.flatMap(partArguments),
    ...qemuArgs,
  ];
  const late = parts.filter(part => part.kind === 'device' && part.blocksMigration);
  const early = parts.filter(part => !late.includes(part));
  return {parts, flags: flagsWith(parts), restoring: {flags: [...flagsWith(early), ...incomingFlags], late}};
}
