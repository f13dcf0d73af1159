// A user's application, read from the host.
import {readFile} from 'node:fs/promises';
import {basename} from 'node:path';
import {identifyFile, wrongFileMessage} from '../../images/file-kind.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {inputPath} from '../input/host-files.ts';
import {otherFirmwareCure} from '../platform/other-processor.ts';
import type {Platform} from '../platform/platform.ts';

export interface Application {
  /** The file's name, without its folder. */
  name: string;
  /** On the host, if it came from a file. */
  path?: string;
  bytes: Buffer;
}

export async function readApplication(
  given: string | Uint8Array,
  baseDir: string,
  platform: Platform,
): Promise<Application> {
  const {efiArchitecture} = platform;
  const application =
    typeof given === 'string'
      ? await fromFile(given, baseDir)
      : {name: 'application.efi', bytes: Buffer.from(given)};
  const called = typeof given === 'string' ? given : `the application of ${given.length} bytes`;
  const kind = identifyFile(application.bytes);
  if (kind.program?.architecture !== efiArchitecture) {
    const cure = otherFirmwareCure(kind.program?.architecture, platform);
    throw new InputError(wrongFileMessage(called, kind, `an EFI application for ${efiArchitecture}`, cure));
  }
  if (kind.program.role !== 'application')
    throw new InputError(
      `${called} is a driver, not an application. Load it with --driver, or in "drivers".`,
    );
  return application;
}

async function fromFile(given: string, baseDir: string): Promise<Application> {
  const path = inputPath(baseDir, given);
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new InputError(`Cannot read the application ${given}: ${messageOf(error)}`);
  });
  return {name: basename(path), path, bytes};
}
