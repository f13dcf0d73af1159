import {InputError} from '../errors.ts';
import type {FirmwareFlags} from '../runner/bench.ts';

const path = {type: 'string', requiresArg: true} as const;

/** The flags by which `run`, `boot` and `doctor` choose the binaries under test. */
export const firmwareOptions = {
  firmware: {
    ...path,
    describe: 'A code image, a joined OVMF.fd or an edk2 Build tree',
    defaultDescription: "the system's",
  },
  vars: {...path, describe: 'The variable store to start from; it is never written'},
  ipxe: {...path, describe: 'The ipxe.efi under test', defaultDescription: "the system's"},
} as const;

export function readFirmwareFlags({firmware, vars, ipxe}: FirmwareFlags): FirmwareFlags {
  const flags = {firmware, vars, ipxe};
  for (const [flag, value] of Object.entries(flags)) {
    // An unset shell variable must not quietly test the system's firmware.
    if (value === '') throw new InputError(`--${flag} is empty; give it a path`);
  }
  return flags;
}
