// Chooses a hypervisor, KVM or HVF, where it can run firmware, and TCG elsewhere.
import {access, constants, readFile} from 'node:fs/promises';
import {cpus, machine, release} from 'node:os';
import {createInterface} from 'node:readline';
import {execa} from 'execa';
import {HostError, InputError} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import {reaper, sharedFile} from '../host/temporary.ts';

type Hypervisor = 'kvm' | 'hvf';

/** What a platform says of running its guests on the host's own processor. */
export interface HypervisorSupport {
  hypervisors: readonly Hypervisor[];
  /** What `uname -m` prints on a host that has the guest's processor. */
  hostProcessors: readonly string[];
}

interface Host {
  system: NodeJS.Platform;
  processor: string;
}

export interface Acceleration {
  accelerator: Hypervisor | 'tcg';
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
  /** What QEMU has then written to stdout, if the exit code alone could have another cause. */
  output?: string;
}

export async function chooseAccelerator(
  qemuPath: string,
  support: HypervisorSupport,
  trial: Trial,
  host: Host = {system: process.platform, processor: machine()},
): Promise<Acceleration> {
  const wanted = process.env.EFIRIG_ACCEL || undefined;
  if (wanted === 'tcg') return {accelerator: 'tcg', acceleratorReason: 'EFIRIG_ACCEL asks for it'};
  if (wanted !== undefined && wanted !== 'kvm' && wanted !== 'hvf') {
    throw new InputError(`EFIRIG_ACCEL is "${wanted}"; it must be kvm, hvf or tcg.`);
  }
  const hypervisor = wanted ?? (host.system === 'darwin' ? 'hvf' : 'kvm');
  const name = hypervisor.toUpperCase();
  const findObstacle = async (): Promise<string | undefined> => {
    if (!support.hostProcessors.includes(host.processor))
      return `${name} runs only guests for this host's own processor, which is ${host.processor}`;
    if (!support.hypervisors.includes(hypervisor)) return `efirig does not use ${name} for this processor`;
    const refusal = hypervisor === 'kvm' ? await obstacleToOpeningKvm() : undefined;
    if (refusal !== undefined) return refusal;
    const complaint = await runTrial(qemuPath, hypervisor, trial);
    return complaint && `this host's ${name} cannot run ${trial.standsFor} (${complaint})`;
  };
  const obstacle = await findObstacle();
  if (obstacle === undefined)
    return {accelerator: hypervisor, acceleratorReason: `${name} ran a trial guest`};
  if (wanted !== undefined)
    throw new HostError(`EFIRIG_ACCEL is ${wanted}, but ${obstacle}. Unset it to use TCG.`);
  return {accelerator: 'tcg', acceleratorReason: `the CPU is emulated, which is slower, since ${obstacle}`};
}

async function obstacleToOpeningKvm(): Promise<string | undefined> {
  try {
    await access('/dev/kvm', constants.R_OK | constants.W_OK);
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ENOENT'
      ? 'there is no /dev/kvm'
      : 'you may not open /dev/kvm (join its group, usually kvm, and log in again)';
  }
}

/**
 * Gives QEMU's complaint, or nothing if the trial guest ran to its end. That /dev/kvm opens is not enough:
 * it may be held by another hypervisor, or run only paravirtual kernels.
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
  const {exitCode, stdout, timedOut} = await child;
  forget?.();
  const hasFinished = !timedOut && exitCode === trial.exitCode && stdout.includes(trial.output ?? '');
  return hasFinished ? undefined : (complaint ?? 'a trial guest did not finish');
}

/**
 * What a guest's saved state depends on beside QEMU. Under a hypervisor the guest sees the host's processor vendor, whatever
 * its CPU model is, and the state has the features and registers that this processor and this kernel offer.
 */
export async function hostIdentity(accelerator: string, cpuInfoPath = '/proc/cpuinfo'): Promise<string> {
  if (accelerator === 'tcg') return '';
  if (accelerator === 'hvf') return [release(), cpus()[0]?.model].join('\n');
  const [firstProcessor = ''] = (await readFile(cpuInfoPath, 'utf8').catch(() => '')).split('\n\n');
  const lasting = firstProcessor.match(
    /^(vendor_id|cpu family|model|model name|stepping|flags|address sizes|Features|CPU (implementer|architecture|variant|part|revision))\s*:.*/gm,
  );
  return [release(), ...(lasting ?? [])].join('\n');
}
