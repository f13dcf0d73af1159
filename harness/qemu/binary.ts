// Finds QEMU, and the files that come with it.

import {existsSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {HostError} from '../base/errors.ts';
import {warn} from '../host/warn.ts';
import {type Acceleration, chooseAccelerator, hostIdentity, type Trial} from './accelerator.ts';

/** One of QEMU's system emulators, as the platform that needs it describes it. */
export interface QemuSystem {
  /** In order of preference. */
  binaries: readonly [string, ...string[]];
  /** In Debian and Fedora. */
  packageName: string;
  trial(requiresSmm: boolean): Trial;
}

export interface Qemu extends Acceleration {
  path: string;
  packageName: string;
  /** Such as `7.2.22`. */
  version: string;
  /** With the distribution's own version, which changes when it patches QEMU; and under KVM with the host's processor. */
  identity: string;
}

/** Whether this QEMU is older than `other`, a version of three parts such as `9.0.3`. */
export function isBefore({version}: Pick<Qemu, 'version'>, other: string): boolean {
  const rank = (text: string): number => text.split('.').reduce((sum, part) => sum * 1000 + Number(part), 0);
  return rank(version) < rank(other);
}

const found = new Map<string, Promise<Qemu>>();

interface QemuNeeds {
  platform: {qemuSystem: QemuSystem};
  requiresSmm?: boolean;
}

const keyOf = ({platform, requiresSmm = false}: QemuNeeds): string =>
  `${platform.qemuSystem.binaries[0]} ${requiresSmm}`;

/** The QEMU for this firmware, with an accelerator that can run it. */
export async function findQemu(
  firmware: QemuNeeds,
  {coverage}: {coverage?: boolean | undefined} = {},
): Promise<Qemu> {
  const {qemuSystem} = firmware.platform;
  const qemu =
    found.get(keyOf(firmware)) ?? search(qemuSystem, qemuSystem.trial(firmware.requiresSmm ?? false));
  found.set(keyOf(firmware), qemu);
  return coverage ? underTcg(await qemu) : qemu;
}

function underTcg(qemu: Qemu): Qemu {
  if (qemu.accelerator === 'tcg') return qemu;
  warn('--coverage uses TCG in place of KVM, which cannot tell what ran. Expect the guest to be slower.');
  return {...qemu, accelerator: 'tcg', acceleratorReason: '--coverage needs it'};
}

/** Takes what another process has found for this firmware, so that this one need not search and try KVM again. */
export function assumeQemu(firmware: QemuNeeds, qemu: Qemu): void {
  found.set(keyOf(firmware), Promise.resolve(qemu));
}

async function search({binaries, packageName}: QemuSystem, trial: Trial): Promise<Qemu> {
  const given = process.env.EFIRIG_QEMU;
  for (const path of given ? [given] : binaries) {
    const {stdout, failed} = await execa(path, ['--version'], {reject: false, stdin: 'ignore'});
    const version = /version (\d+\.\d+\.\d+)/.exec(stdout ?? '')?.[1];
    if (failed || version === undefined) continue;
    if (isBefore({version}, '7.2.0')) {
      throw new HostError(`${path} is QEMU ${version}; efirig needs 7.2 or later (for -netdev stream).`);
    }
    const acceleration = await chooseAccelerator(path, trial);
    const identity = `${path} ${stdout}${await hostIdentity(acceleration.accelerator)}`;
    return {path, packageName, version, identity, ...acceleration};
  }
  throw new HostError(
    given
      ? `EFIRIG_QEMU is ${given}, which does not run as QEMU. Correct it, or unset it to search PATH.`
      : `${binaries[0]} is not on PATH. Install QEMU 7.2 or later (Debian: apt install ${packageName}), or set EFIRIG_QEMU to its path.`,
  );
}

const dataFiles = new Map<string, Promise<string>>();

/** The path of a file that comes with QEMU, such as an option ROM. */
export function qemuDataFile(qemu: Qemu, name: string): Promise<string> {
  const look = async (): Promise<string> => {
    const {stdout: folders} = await execa(qemu.path, ['-L', 'help'], {lines: true, stdin: 'ignore'});
    const path = folders.map(folder => join(folder, name)).find(each => existsSync(each));
    if (path !== undefined) return path;
    throw new HostError(`QEMU's ${name} is not installed (Debian: apt install ipxe-qemu).`);
  };
  const key = `${qemu.path} ${name}`;
  const path = dataFiles.get(key) ?? look();
  dataFiles.set(key, path);
  return path;
}
