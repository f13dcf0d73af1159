// The programs of ours that run in the guest. They come compiled, so that a user needs no compiler.

import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import {HostError, messageOf} from '../../base/errors.ts';
import {packageRoot} from '../../host/package-root.ts';
import type {Platform} from '../../platform/platform.ts';
import {defaultPlatform} from '../../platform/platforms.ts';

export function guestProgram(name: string, {guestFolder}: Platform = defaultPlatform): Buffer {
  try {
    return readFileSync(join(packageRoot, 'guest', guestFolder, name));
  } catch (error) {
    throw new HostError(`efirig's ${name} is missing; install efirig again. ${messageOf(error)}`);
  }
}

/** An EFI application that gives control to `vm.uefi`, wherever it is started from. See `expectChained()`. */
export function probeImage(): Uint8Array {
  return guestProgram('probe.efi');
}
