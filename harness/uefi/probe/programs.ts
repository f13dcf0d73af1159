// The programs of ours that run in the guest. They come compiled, so that a user needs no compiler.

import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {HostError, messageOf} from '../../base/errors.ts';
import {packageRoot} from '../../host/package-root.ts';
import {runPlatform} from '../../platform/run-platform.ts';

export function guestProgramPath(name: string, {guestFolder} = runPlatform()): string {
  return join(packageRoot, 'guest', guestFolder, name);
}

export function guestProgram(name: string, platform = runPlatform()): Buffer {
  try {
    return readFileSync(guestProgramPath(name, platform));
  } catch (error) {
    throw new HostError(`efirig's ${name} is missing; install efirig again. ${messageOf(error)}`);
  }
}

/**
 * An EFI application that gives control to `vm.uefi`, wherever it is started from. It is for the processor of the
 * run's firmware. See `expectChained()`.
 */
export function probeImage(): Uint8Array {
  return guestProgram('probe.efi');
}
