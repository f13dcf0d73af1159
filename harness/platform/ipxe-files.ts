// Finds the iPXE under test, and tells which kind of build it is.

import {existsSync, readFileSync} from 'node:fs';
import {resolve} from 'node:path';
import {identifyFile, wrongFileMessage} from '../../images/file-kind.ts';
import {efiImageIn, isOptionRom} from '../../images/option-rom.ts';
import {architectureOf, peMachines} from '../../images/pe.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {inputPath} from '../input/host-files.ts';

export const ipxeKinds = ['ipxe.efi', 'snponly.efi', 'rom'] as const;
export type IpxeKind = (typeof ipxeKinds)[number];

// Debian 12, later Debian and Ubuntu, Fedora and openSUSE, and Arch, in that order.
const usualPaths = {
  'ipxe.efi': [
    '/usr/lib/ipxe/ipxe.efi',
    '/usr/lib/ipxe/ipxe-amd64.efi',
    '/usr/share/ipxe/ipxe-x86_64.efi',
    '/usr/share/ipxe/x86_64/ipxe.efi',
  ],
  'snponly.efi': ['/usr/lib/ipxe/snponly.efi', '/usr/share/ipxe/ipxe-snponly-x86_64.efi'],
};

const e1000Id = '8086:100e';
const kinds = new Map<string, IpxeKind>();

export function systemIpxe(kind: keyof typeof usualPaths): string | undefined {
  return usualPaths[kind].find(path => existsSync(path));
}

export function isSystemIpxe(path: string): boolean {
  return path === systemIpxe('ipxe.efi');
}

/** The path of the user's iPXE binary, or else of the system's ipxe.efi if there is one. */
export async function findIpxe(given?: string): Promise<string | undefined> {
  const path = given === undefined ? systemIpxe('ipxe.efi') : resolve(given);
  if (path !== undefined) kindOfIpxe(path);
  return path;
}

/** By its content, since a file can have any name. */
export function kindOfIpxe(path: string): IpxeKind {
  const kind = kinds.get(path) ?? classify(path);
  kinds.set(path, kind);
  return kind;
}

/** The absolute path of an option ROM that can drive QEMU's e1000. */
export function findE1000Rom(path: string, baseDir: string): string {
  const absolute = inputPath(baseDir, path);
  checkRom(absolute, read(absolute));
  return absolute;
}

function read(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read the iPXE binary ${path}: ${messageOf(error)}`);
  }
}

function classify(path: string): IpxeKind {
  const bytes = read(path);
  if (!isOptionRom(bytes)) {
    const kind = identifyFile(bytes);
    // SNPONLY is the name of the driver that only that build has.
    if (kind.program?.architecture === 'X64') return bytes.includes('SNPONLY\0') ? 'snponly.efi' : 'ipxe.efi';
    const cure = 'Give a build such as bin-x86_64-efi/ipxe.efi, snponly.efi or 8086100e.efirom.';
    throw new InputError(wrongFileMessage(path, kind, 'an EFI program or option ROM for X64', cure));
  }
  checkRom(path, bytes);
  return 'rom';
}

function checkRom(path: string, bytes: Buffer): void {
  const cure = 'Give bin-x86_64-efi/8086100e.efirom.';
  if (!isOptionRom(bytes))
    throw new InputError(wrongFileMessage(path, identifyFile(bytes), 'an option ROM', cure));
  const image = efiImageIn(bytes);
  if (image === undefined) throw new InputError(`${path} holds no whole EFI image of an option ROM. ${cure}`);
  if (image.machine !== peMachines.X64)
    throw new InputError(
      `${path} is an option ROM for ${architectureOf(image.machine)}, not for X64. ${cure}`,
    );
  const id = [image.VendorId, image.DeviceId].map(each => each.toString(16).padStart(4, '0')).join(':');
  // A ROM that was built for a driver, not for a device, has no ids.
  if (image.VendorId !== 0 && id !== e1000Id)
    throw new InputError(`${path} is the option ROM of device ${id}, not of the e1000 (${e1000Id}). ${cure}`);
}
