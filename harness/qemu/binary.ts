// Finds QEMU, and the files that come with it.

import {existsSync} from 'node:fs';
import {basename, join} from 'node:path';
import {execa} from 'execa';
import {HostError} from '../base/errors.ts';
import {warn} from '../host/warn.ts';
import {
  type Acceleration,
  chooseAccelerator,
  type HypervisorSupport,
  hostIdentity,
  type Trial,
} from './accelerator.ts';

/** One of QEMU's system emulators, as the platform that needs it describes it. */
export interface QemuSystem extends HypervisorSupport {
  /** In order of preference. */
  binaries: readonly [string, ...string[]];
  /** In Debian. */
  packageName: string;
  trial(requiresSmm: boolean): Trial;
}

export interface Qemu extends Acceleration {
  path: string;
  /** Such as `7.2.22`. */
  version: string;
  /** With the distribution's own version, which changes when it patches QEMU; and under a hypervisor with the host's processor. */
  identity: string;
}

/** Whether this QEMU is older than `other`, a version of three parts such as `9.0.3`. */
export function isBefore({version}: Pick<Qemu, 'version'>, other: string): boolean {
  const rank = (text: string): number => text.split('.').reduce((sum, part) => sum * 1000 + Number(part), 0);
  return rank(version) < rank(other);
}

const found = new Map<string, Promise<Qemu>>();

interface Target {
  /** As QEMU names it. */
  architecture: string;
  qemuSystem: QemuSystem;
}

interface QemuNeeds {
  platform: Target;
  requiresSmm?: boolean;
}

const keyOf = ({platform, requiresSmm = false}: QemuNeeds): string =>
  `${platform.qemuSystem.binaries[0]} ${requiresSmm}`;

/** The QEMU for this firmware, with an accelerator that can run it. */
export async function findQemu(
  firmware: QemuNeeds,
  {coverage}: {coverage?: boolean | undefined} = {},
): Promise<Qemu> {
  const qemu = found.get(keyOf(firmware)) ?? search(firmware);
  found.set(keyOf(firmware), qemu);
  return coverage ? underTcg(await qemu) : qemu;
}

function underTcg(qemu: Qemu): Qemu {
  if (qemu.accelerator === 'tcg') return qemu;
  warn(
    `--coverage uses TCG in place of ${qemu.accelerator.toUpperCase()}, which cannot tell what ran. Expect the guest to be slower.`,
  );
  return {...qemu, accelerator: 'tcg', acceleratorReason: '--coverage needs it'};
}

/** Takes what another process has found for this firmware, so that this one need not search and try KVM again. */
export function assumeQemu(firmware: QemuNeeds, qemu: Qemu): void {
  found.set(keyOf(firmware), Promise.resolve(qemu));
}

const ownVariable = ({architecture}: Target): string => `EFIRIG_QEMU_${architecture.toUpperCase()}`;

/** The binary that the environment names for this processor, or else for any. */
export function givenQemu(target: Target): {variable: string; path: string} | undefined {
  const variable = [ownVariable(target), 'EFIRIG_QEMU'].find(name => process.env[name]);
  return variable === undefined ? undefined : {variable, path: String(process.env[variable])};
}

async function search({platform, requiresSmm = false}: QemuNeeds): Promise<Qemu> {
  const {architecture, qemuSystem} = platform;
  const {binaries, packageName} = qemuSystem;
  const given = givenQemu(platform);
  for (const path of given ? [given.path] : binaries) {
    const {stdout, failed} = await execa(path, ['--version'], {reject: false, stdin: 'ignore'});
    const version = /version (\d+\.\d+\.\d+)/.exec(stdout ?? '')?.[1];
    if (failed || version === undefined) continue;
    if (isBefore({version}, '7.2.0')) {
      throw new HostError(`${path} is QEMU ${version}; efirig needs 7.2 or later (for -netdev stream).`);
    }
    const emulated = basename(path) === binaries[0] ? undefined : await processorOf(path);
    if (emulated !== undefined && emulated !== architecture) {
      if (given === undefined) continue;
      throw new HostError(
        `${given.variable} is ${path}, which is QEMU for ${emulated}, but the firmware is for ${architecture}. ` +
          `Set ${ownVariable(platform)} to a ${binaries[0]}, or unset ${given.variable} to search PATH.`,
      );
    }
    const acceleration = await chooseAccelerator(path, qemuSystem, qemuSystem.trial(requiresSmm));
    const identity = `${path} ${stdout}${await hostIdentity(acceleration.accelerator)}`;
    return {path, version, identity, ...acceleration};
  }
  throw new HostError(
    given
      ? `${given.variable} is ${given.path}, which does not run as QEMU. Correct it, or unset it to search PATH.`
      : `${binaries[0]} is not on PATH. Install QEMU 7.2 or later (Debian: apt install ${packageName}), or set EFIRIG_QEMU to its path.`,
  );
}

/** Nothing if it gives no answer, as a wrapper may not. */
async function processorOf(path: string): Promise<string | undefined> {
  const input = ['qmp_capabilities', 'query-target', 'quit']
    .map(execute => `${JSON.stringify({execute})}\n`)
    .join('');
  const flags = ['-M', 'none', '-nodefaults', '-no-user-config', '-display', 'none', '-qmp', 'stdio'];
  const {stdout} = await execa(path, flags, {input, reject: false, timeout: 20_000});
  return /"arch": "(\w+)"/.exec(stdout)?.[1];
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
