// Chooses KVM where it can run firmware, and TCG elsewhere.
import {access, constants, readFile} from 'node:fs/promises';
import {release} from 'node:os';
import {createInterface} from 'node:readline';
import {execa} from 'execa';
import {HostError, InputError} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import {reaper, sharedFile} from '../host/temporary.ts';

export interface Acceleration {
  accelerator: 'kvm' | 'tcg';
  /** Why that one, as a clause. */
  acceleratorReason: string;
}

/** The least guest that shows whether an accelerator can run some firmware. */
export interface Trial {
  /** Completes "KVM cannot run …". */
  standsFor: string;
  rom: Buffer;
  /** For its board. */
  flags: readonly string[];
  /** QEMU's, if the guest has run to its end. */
  exitCode: number;
}

export async function chooseAccelerator(qemuPath: string, trial: Trial): Promise<Acceleration> {
  const wanted = process.env.EFIRIG_ACCEL || undefined;
  if (wanted === 'tcg') return {accelerator: 'tcg', acceleratorReason: 'EFIRIG_ACCEL asks for it'};
  if (wanted !== undefined && wanted !== 'kvm') {
    throw new InputError(`EFIRIG_ACCEL is "${wanted}"; it must be kvm or tcg.`);
  }
  const obstacle = await obstacleToKvm(qemuPath, trial);
  if (obstacle === undefined) return {accelerator: 'kvm', acceleratorReason: 'KVM ran a trial guest'};
  if (wanted === 'kvm') throw new HostError(`EFIRIG_ACCEL is kvm, but ${obstacle}. Unset it to use TCG.`);
  return {accelerator: 'tcg', acceleratorReason: `the CPU is emulated, which is slower, since ${obstacle}`};
}

async function obstacleToKvm(qemuPath: string, trial: Trial): Promise<string | undefined> {
  try {
    await access('/dev/kvm', constants.R_OK | constants.W_OK);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ENOENT'
      ? 'there is no /dev/kvm'
      : 'you may not open /dev/kvm (join its group, usually kvm, and log in again)';
  }
  const complaint = await runTrial(qemuPath, 'kvm', trial);
  return complaint && `this host's KVM cannot run ${trial.standsFor} (${complaint})`;
}

/**
 * Gives QEMU's complaint, or nothing if the trial guest ran to its end. That /dev/kvm opens is not enough:
 * it may serve another architecture, be held by another hypervisor, or run only paravirtual kernels.
 */
export async function runTrial(
  qemuPath: string,
  accelerator: string,
  trial: Trial,
): Promise<string | undefined> {
  const flags = [
    ...['-accel', accelerator, ...trial.flags],
    ...['-nodefaults', '-no-user-config', '-display', 'none', '-no-reboot'],
    ...['-bios', sharedFile(`trial-${sha256Of(trial.rom)}.rom`, trial.rom)],
  ];
  const child = execa(qemuPath, flags, {stdin: 'ignore', reject: false, timeout: 20_000});
  const forget = child.pid === undefined ? undefined : reaper().watch(child.pid);
  let complaint: string | undefined;
  for await (const line of createInterface(child.stderr)) {
    if (line.includes('warning:')) continue;
    complaint ??= line.replace(/^\S+: (-accel \S+: )?/, '');
    // Where KVM gives up on a guest, QEMU says so and stays, paused.
    if (/^(KVM|error: kvm)\b/.test(line)) child.kill('SIGKILL');
  }
  const {exitCode} = await child;
  forget?.();
  return exitCode === trial.exitCode ? undefined : (complaint ?? 'a trial guest did not finish');
}

/**
 * What a guest's saved state depends on beside QEMU. Under KVM the guest sees the host's processor vendor, whatever
 * its CPU model is, and the state has the features and registers that this processor and this kernel offer.
 */
export async function hostIdentity(accelerator: string, cpuInfoPath = '/proc/cpuinfo'): Promise<string> {
  if (accelerator !== 'kvm') return '';
  const [firstProcessor = ''] = (await readFile(cpuInfoPath, 'utf8').catch(() => '')).split('\n\n');
  const lasting = firstProcessor.match(
    /^(vendor_id|cpu family|model|model name|stepping|flags|address sizes)\s*:.*/gm,
  );
  return [release(), ...(lasting ?? [])].join('\n');
}
