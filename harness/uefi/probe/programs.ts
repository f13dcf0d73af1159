// The programs of ours that run in the guest. The build compiles them, so that a user needs no compiler.
import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {HostError, messageOf} from '../../errors.ts';
import {packageRoot} from '../../package-root.ts';

export function guestProgram(name: string): Buffer {
  try {
    return readFileSync(join(packageRoot, 'dist/guest', name));
  } catch (error) {
    throw new HostError(
      `efirig's ${name} is missing; run "make build" in ${packageRoot}. ${messageOf(error)}`,
    );
  }
}

/** An EFI application that gives control to `vm.uefi`, wherever it is started from. See `expectChained()`. */
export function probeImage(): Uint8Array {
  return guestProgram('probe.efi');
}
