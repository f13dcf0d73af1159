import {existsSync} from 'node:fs';
import {readFile} from 'node:fs/promises';
import {resolve} from 'node:path';
import {InputError, messageOf} from '../errors.ts';

// Debian, Fedora and Arch, in that order.
const usualPaths = [
  '/usr/lib/ipxe/ipxe.efi',
  '/usr/share/ipxe/ipxe-x86_64.efi',
  '/usr/share/ipxe/x86_64/ipxe.efi',
];

/** The path of the user's iPXE binary, or else of the system's if there is one. */
export async function findIpxe(given?: string): Promise<string | undefined> {
  if (given === undefined) return usualPaths.find(path => existsSync(path));
  const bytes = await readFile(given).catch((error: unknown) => {
    throw new InputError(`Cannot read the iPXE binary ${given}: ${messageOf(error)}`);
  });
  if (bytes.toString('latin1', 0, 2) !== 'MZ') {
    throw new InputError(`${given} is no EFI program. Give a build such as bin-x86_64-efi/ipxe.efi.`);
  }
  return resolve(given);
}
