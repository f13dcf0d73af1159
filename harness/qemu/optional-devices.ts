// The devices that efirig uses and some distributions leave out of QEMU, or package apart.
import {execa} from 'execa';
import {HostError, Skip} from '../base/errors.ts';
import type {Qemu} from './binary.ts';
import type {Part} from './parts.ts';

/** By QEMU's name: what needs the device, how to get it unless only RHEL leaves it out, and whether only some boards use it. */
const optionalDevices: Record<string, {neededBy: string; cure?: string; isOfBoard?: boolean}> = {
  'usb-redir': {
    neededBy: 'every USB device that is written in TypeScript',
    cure:
      'Install qemu-hw-usb-redirect (Arch, openSUSE, Alpine), qemu-device-usb-redirect (Fedora), ' +
      'qemu-kvm-device-usb-redirect (RHEL) or qemu-system-common (Debian). ' +
      'Homebrew has no package for it: set EFIRIG_QEMU to a build with --enable-usb-redir',
  },
  'isa-ide': {
    neededBy: 'the policies "fast-boot" and "no-usb", unless a device has a bootIndex',
    isOfBoard: true,
  },
  nvme: {neededBy: 'nvme()'},
  'usb-audio': {neededBy: 'usbAudio()'},
  'usb-net': {neededBy: 'usbNet()'},
};

const listings = new WeakMap<Qemu, Promise<string | undefined>>();

const driversOf = (parts: readonly Part[]): string[] =>
  parts.flatMap(part => (part.kind === 'device' ? part.driver : []));

/** A sentence or two on each optional device that this QEMU lacks: those for any board, and those among `boardParts`. */
export function allMissingDevices(qemu: Qemu, boardParts: readonly Part[]): Promise<string[]> {
  const common = Object.keys(optionalDevices).filter(driver => !optionalDevices[driver]?.isOfBoard);
  return missingDevices(qemu, [...common, ...driversOf(boardParts)]);
}

async function missingDevices(qemu: Qemu, drivers: readonly string[]): Promise<string[]> {
  const wanted = Object.entries(optionalDevices).filter(([driver]) => drivers.includes(driver));
  if (wanted.length === 0) return [];
  if (!listings.has(qemu)) listings.set(qemu, listDevices(qemu));
  const devices = await listings.get(qemu);
  const leftOutOfRhel = `RHEL's qemu-kvm leaves it out, and no package adds it. Set EFIRIG_QEMU to a full build, such as Fedora's`;
  return wanted
    .filter(([driver]) => devices?.includes(`name "${driver}"`) === false)
    .map(
      ([driver, {neededBy, cure = leftOutOfRhel}]) =>
        `This QEMU has no ${driver} device, which is needed for ${neededBy}. ${cure}.`,
    );
}

/**
 * Throws `error`, with which QEMU refused `parts`, or a skip if it lacks one of them. QEMU is asked only after a
 * refusal, since it loads all its modules to list its devices.
 */
export async function skipIfDeviceIsMissing(
  qemu: Qemu,
  parts: readonly Part[],
  error: unknown,
): Promise<never> {
  if (!(error instanceof HostError)) throw error;
  const missing = await missingDevices(qemu, driversOf(parts));
  throw missing.length > 0 ? new Skip(missing.join(' '), {cause: error}) : error;
}

/** Nothing if QEMU gives no list, which shows no device to be missing. */
async function listDevices({path}: Qemu): Promise<string | undefined> {
  const {stdout, failed} = await execa(path, ['-device', 'help'], {reject: false, stdin: 'ignore'});
  return failed || stdout === '' ? undefined : stdout;
}
