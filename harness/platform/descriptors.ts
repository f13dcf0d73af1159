// The firmware that the host has installed: QEMU's descriptor files (docs/interop/firmware.json), then the usual folders.
import {existsSync, realpathSync} from 'node:fs';
import {readdir, readFile} from 'node:fs/promises';
import {delimiter, join, resolve} from 'node:path';
import {z} from 'zod';
import {inHome} from '../host/home.ts';
import {givenQemu} from '../qemu/binary.ts';
import type {Platform} from './platform.ts';

export interface InstalledFirmware {
  code: string;
  vars: string;
  features: string[];
}

const flashFile = z.object({filename: z.string(), format: z.enum(['raw', 'qcow2'])});
const descriptorSchema = z.object({
  'interface-types': z.array(z.string()).refine(types => types.includes('uefi')),
  mapping: z.object({device: z.literal('flash'), executable: flashFile, 'nvram-template': flashFile}),
  targets: z.array(z.object({architecture: z.string(), machines: z.array(z.string())})),
  features: z.array(z.string()),
});

/** First the one that QEMU was installed with: with Nix, Homebrew or a build of one's own it can be anywhere. */
function shareFolders(platform: Platform): string[] {
  const name = givenQemu(platform)?.path ?? platform.qemuSystem.binaries[0];
  const folders = name.includes('/') ? ['.'] : (process.env.PATH ?? '').split(delimiter);
  const binary = folders.map(folder => resolve(folder, name)).find(path => existsSync(path));
  const own = binary === undefined ? [] : [join(realpathSync(binary), '../../share')];
  return [...own, '/opt/homebrew/share', '/usr/local/share', '/usr/share'];
}

/** In order of priority. */
export async function installedFirmware(platform: Platform): Promise<InstalledFirmware[]> {
  const shares = shareFolders(platform);
  const usual = platform.usualFirmware.flatMap(([code, vars]) =>
    [...new Set(shares)].map(share => ({code: join(share, code), vars: join(share, vars), features: []})),
  );
  return [...(await described(shares, platform)), ...usual].filter(
    ({code, vars}) => existsSync(code) && existsSync(vars),
  );
}

async function described(shares: string[], platform: Platform): Promise<InstalledFirmware[]> {
  // A file in a later folder replaces one of the same name, and the names give the priority.
  const files = new Map<string, string>();
  const own = process.env.XDG_CONFIG_HOME || inHome('.config');
  for (const root of [...shares, '/etc', ...(own ? [own] : [])]) {
    const folder = join(root, 'qemu/firmware');
    for (const name of await readdir(folder).catch(() => [])) {
      if (name.endsWith('.json')) files.set(name, join(folder, name));
    }
  }
  const found: InstalledFirmware[] = [];
  for (const [, path] of [...files].sort(([a], [b]) => (a < b ? -1 : 1))) {
    // An empty file is the documented way to hide a descriptor; other kinds of firmware are not for us.
    const json: unknown = await readFile(path, 'utf8')
      .then(JSON.parse)
      .catch(() => undefined);
    const {data} = descriptorSchema.safeParse(json);
    const fitsBoard = data?.targets.some(
      ({architecture, machines}) =>
        architecture === platform.architecture && machines.some(glob => glob.includes(platform.machineType)),
    );
    if (data === undefined || !fitsBoard) continue;
    const {executable, 'nvram-template': template} = data.mapping;
    found.push({code: executable.filename, vars: template.filename, features: data.features});
  }
  return found;
}
