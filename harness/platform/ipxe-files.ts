// Finds the iPXE under test, and tells which kind of build it is.

import {existsSync, readFileSync} from 'node:fs';
import {resolve} from 'node:path';
import {identifyFile, wrongFileMessage} from '../../images/file-kind.ts';
import {efiImageIn, isOptionRom} from '../../images/option-rom.ts';
import {architectureOf, peMachines} from '../../images/pe.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {inputPath} from '../input/host-files.ts';
import {otherFirmwareCure} from './other-processor.ts';
import type {Platform} from './platform.ts';

export const ipxeKinds = ['ipxe.efi', 'snponly.efi', 'rom'] as const;
export type IpxeKind = (typeof ipxeKinds)[number];

const e1000Id = '8086:100e';
const kinds = new Map<string, IpxeKind>();

export function systemIpxe(kind: Exclude<IpxeKind, 'rom'>, {ipxe}: Platform): string | undefined {
  return ipxe.usualPaths[kind].find(path => existsSync(path));
}

/** The path of the user's iPXE binary, or else of the system's ipxe.efi if there is one. */
export async function findIpxe(given: string | undefined, platform: Platform): Promise<string | undefined> {
  const path = given === undefined ? systemIpxe('ipxe.efi', platform) : resolve(given);
  if (path !== undefined) checkIpxe(path, platform);
  return path;
}

/** Of a file that `findIpxe()` gave. By its content, since a file can have any name. */
export function kindOfIpxe(path: string): IpxeKind {
  const kind = kinds.get(path) ?? classify(read(path));
  kinds.set(path, kind);
  return kind;
}

/** The absolute path of an option ROM that can drive QEMU's e1000. */
export function findE1000Rom(path: string, baseDir: string, platform: Platform): string {
  const absolute = inputPath(baseDir, path);
  checkRom(absolute, read(absolute), platform);
  return absolute;
}

function read(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read the iPXE binary ${path}: ${messageOf(error)}`);
  }
}

function classify(bytes: Buffer): IpxeKind {
  if (isOptionRom(bytes)) return 'rom';
  // SNPONLY is the name of the driver that only that build has.
  return bytes.includes('SNPONLY\0') ? 'snponly.efi' : 'ipxe.efi';
}

function checkIpxe(path: string, platform: Platform): void {
  const {efiArchitecture, ipxe} = platform;
  const bytes = read(path);
  const kind = identifyFile(bytes);
  if (isOptionRom(bytes)) checkRom(path, bytes, platform);
  else if (kind.program?.architecture !== efiArchitecture) {
    const cure =
      otherFirmwareCure(kind.program?.architecture, platform) ??
      `Give a build such as ${ipxe.buildFolder}/ipxe.efi, snponly.efi or 8086100e.efirom.`;
    throw new InputError(
      wrongFileMessage(path, kind, `an EFI program or option ROM for ${efiArchitecture}`, cure),
    );
  }
}

function checkRom(path: string, bytes: Buffer, platform: Platform): void {
  const {efiArchitecture, ipxe} = platform;
  const cure = `Give ${ipxe.buildFolder}/8086100e.efirom.`;
  if (!isOptionRom(bytes))
    throw new InputError(wrongFileMessage(path, identifyFile(bytes), 'an option ROM', cure));
  const image = efiImageIn(bytes, peMachines[efiArchitecture]);
  if (image === undefined) throw new InputError(`${path} holds no whole EFI image of an option ROM. ${cure}`);
  const processor = architectureOf(image.machine);
  if (processor !== efiArchitecture)
    throw new InputError(
      `${path} is an option ROM for ${processor}, not for ${efiArchitecture}. ${otherFirmwareCure(processor, platform) ?? cure}`,
    );
  const id = [image.VendorId, image.DeviceId].map(each => each.toString(16).padStart(4, '0')).join(':');
  // A ROM that was built for a driver, not for a device, has no ids.
  if (image.VendorId !== 0 && id !== e1000Id)
    throw new InputError(`${path} is the option ROM of device ${id}, not of the e1000 (${e1000Id}). ${cure}`);
}
