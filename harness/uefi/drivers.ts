// A user's driver, loaded into the guest from the host.

import {readFile} from 'node:fs/promises';
import {identifyFile, wrongFileMessage} from '../../images/file-kind.ts';
import {FirmwareFailure, InputError, messageOf} from '../base/errors.ts';
import {inputPath} from '../input/host-files.ts';
import {otherFirmwareCure} from '../platform/other-processor.ts';
import type {Platform} from '../platform/platform.ts';
import type {ProbeGuest} from './probe-guest.ts';

export interface Driver {
  name: string;
  bytes: Buffer;
}

export async function readDriver(
  driver: string | Uint8Array,
  baseDir: string,
  platform: Platform,
): Promise<Driver> {
  const name = typeof driver === 'string' ? driver : `the driver of ${driver.length} bytes`;
  const bytes =
    typeof driver === 'string'
      ? await readFile(inputPath(baseDir, driver)).catch((error: unknown) => {
          throw new InputError(`Cannot read the driver ${name}: ${messageOf(error)}`);
        })
      : Buffer.from(driver);
  checkDriver({name, bytes}, platform);
  return {name, bytes};
}

/** Refuses what this platform's firmware could not load as a driver. */
export function checkDriver({name, bytes}: Driver, platform: Platform): void {
  const {efiArchitecture, moduleFolder} = platform;
  const kind = identifyFile(bytes);
  if (kind.program?.architecture !== efiArchitecture) {
    const cure =
      otherFirmwareCure(kind.program?.architecture, platform) ??
      `Give a file such as Build/…/${moduleFolder}/MyDxe.efi.`;
    throw new InputError(wrongFileMessage(name, kind, `an EFI driver for ${efiArchitecture}`, cure));
  }
  if (kind.program.role !== 'driver') {
    throw new InputError(`${name} is an application, not a driver. Put it on a disk and boot that.`);
  }
}

/** Gives the image handle. `beforeStart` gets it before the entry point is called. */
export async function loadDriver(
  {bootServices}: ProbeGuest,
  {name, bytes}: Driver,
  beforeStart?: (imageHandle: number) => Promise<void>,
): Promise<number> {
  const {status, imageHandle} = await bootServices.loadImage({sourceBuffer: bytes});
  if (status === 'EFI_ACCESS_DENIED' || status === 'EFI_SECURITY_VIOLATION') {
    throw new InputError(
      `Secure Boot refuses ${name} (${status}). Sign it, or give --vars without enrolled keys.`,
    );
  }
  if (status !== 'EFI_SUCCESS') throw new FirmwareFailure(`The firmware could not load ${name}: ${status}.`);
  await beforeStart?.(imageHandle);
  const started = await bootServices.startImage({imageHandle});
  if (started.status !== 'EFI_SUCCESS')
    throw new FirmwareFailure(`The entry point of ${name} gave ${started.status}.`);
  return imageHandle;
}
