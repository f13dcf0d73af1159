// Finds QEMU, and the files that come with it.
import {existsSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {HostError} from '../base/errors.ts';
import {x86} from '../platform/x86.ts';
import {type Acceleration, chooseAccelerator, hostIdentity} from './accelerator.ts';

export interface Qemu extends Acceleration {
  path: string;
  /** Such as `7.2.22`. */
  version: string;
  /** With the distribution's own version, which changes when it patches QEMU; and under KVM with the host's processor. */
  identity: string;
}

/** Both have three parts. */
export function isBefore({version}: Pick<Qemu, 'version'>, other: string): boolean {
  const rank = (text: string): number => text.split('.').reduce((sum, part) => sum * 1000 + Number(part), 0);
  return rank(version) < rank(other);
}

const found = new Map<boolean, Promise<Qemu>>();

/** With the accelerator that can run `firmware`, or without one a build that has no SMM. */
export function findQemu(firmware?: {requiresSmm: boolean}): Promise<Qemu> {
  const withSmm = firmware?.requiresSmm ?? false;
  const qemu = found.get(withSmm) ?? search(withSmm);
  found.set(withSmm, qemu);
  return qemu;
}

async function search(withSmm: boolean): Promise<Qemu> {
  const given = process.env.EFIRIG_QEMU;
  for (const path of given ? [given] : x86.binaries) {
    const {stdout, failed} = await execa(path, ['--version'], {reject: false, stdin: 'ignore'});
    const version = /version (\d+\.\d+\.\d+)/.exec(stdout ?? '')?.[1];
    if (failed || version === undefined) continue;
    if (isBefore({version}, '7.2.0')) {
      throw new HostError(`${path} is QEMU ${version}; efirig needs 7.2 or later (for -netdev stream).`);
    }
    const acceleration = await chooseAccelerator(path, withSmm);
    const identity = `${path} ${stdout}${await hostIdentity(acceleration.accelerator)}`;
    return {path, version, identity, ...acceleration};
  }
  throw new HostError(
    given
      ? `EFIRIG_QEMU is ${given}, which does not run as QEMU. Correct it, or unset it to search PATH.`
      : `${x86.binaries[0]} is not on PATH. Install QEMU 7.2 or later (Debian: apt install qemu-system-x86), or set EFIRIG_QEMU to its path.`,
  );
}

const dataFiles = new Map<string, Promise<string>>();

/** The path of a file that comes with QEMU, such as an option ROM. */
export function qemuDataFile(name: string): Promise<string> {
  const look = async (): Promise<string> => {
    const {stdout: folders} = await execa((await findQemu()).path, ['-L', 'help'], {
      lines: true,
      stdin: 'ignore',
    });
    const path = folders.map(folder => join(folder, name)).find(each => existsSync(each));
    if (path !== undefined) return path;
    throw new HostError(`QEMU's ${name} is not installed (Debian: apt install ipxe-qemu).`);
  };
  const path = dataFiles.get(name) ?? look();
  dataFiles.set(name, path);
  return path;
}
