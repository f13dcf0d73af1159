import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {boot} from '../index.ts';
import {aarch64} from '../platform/aarch64.ts';
import type {Platform} from '../platform/platform.ts';
import {x86} from '../platform/x86.ts';
import {trial} from '../platform/x86-trial.ts';
import {folder} from '../vm/testing/machines.ts';
import {chooseAccelerator, hostIdentity, runTrial} from './accelerator.ts';
import {findQemu} from './binary.ts';

test('the trial guest runs to its end on an accelerator that works', async t => {
  t.is(await runTrial((await findQemu({platform: x86})).path, 'tcg', trial(false)), undefined);
});

test('the trial for firmware with SMM ends well only if the guest has been in SMM', async t => {
  const {path} = await findQemu({platform: x86});
  t.is(await runTrial(path, 'tcg', trial(true)), undefined);
  // The i440FX board has no ICH9 for the guest to ask for an SMI.
  const withoutSmi = join(folder(t), 'qemu');
  writeFileSync(withoutSmi, `#!/bin/sh\nexec '${path}' "$@" -machine type=pc`, {mode: 0o755});
  t.is(await runTrial(withoutSmi, 'tcg', trial(false)), undefined);
  t.is(await runTrial(withoutSmi, 'tcg', trial(true)), 'a trial guest did not finish');
});

test('the trial for AArch64 ends well, but not by the exit status alone', async t => {
  const {path} = await findQemu({platform: aarch64});
  const whole = aarch64.qemuSystem.trial(false);
  t.is(await runTrial(path, 'tcg', whole), undefined);
  const onlyPowerOff = {...whole, rom: whole.rom.subarray(12)};
  t.is(await runTrial(path, 'tcg', onlyPowerOff), 'a trial guest did not finish');
});

test.serial("a hypervisor is tried only for the host's own processor, and HVF only for AArch64", async t => {
  const {env} = process;
  process.env = {...env, EFIRIG_ACCEL: ''};
  t.teardown(() => {
    process.env = env;
  });
  const reason = async (platform: Platform, system: NodeJS.Platform, processor: string) => {
    const {qemuSystem} = platform;
    const chosen = await chooseAccelerator(qemuSystem.binaries[0], qemuSystem, qemuSystem.trial(false), {
      system,
      processor,
    });
    return chosen.acceleratorReason;
  };
  t.regex(await reason(aarch64, 'linux', 'x86_64'), /KVM runs only guests for this host's own processor/);
  t.regex(await reason(x86, 'darwin', 'x86_64'), /does not use HVF/);
  t.regex(
    await reason(aarch64, 'darwin', 'arm64'),
    /HVF ran a trial|HVF cannot run .*invalid accelerator hvf/,
  );
});

test("the host's processor, but not its clock, tells checkpoints apart under KVM alone", async t => {
  const cpuInfo = join(folder(t), 'cpuinfo');
  const identity = (accelerator: string, vendor: string, megahertz: number) => {
    writeFileSync(cpuInfo, `vendor_id\t: ${vendor}\ncpu MHz\t\t: ${megahertz}\n`);
    return hostIdentity(accelerator, cpuInfo);
  };
  t.not(await identity('kvm', 'AuthenticAMD', 1), await identity('kvm', 'GenuineIntel', 1));
  t.is(await identity('kvm', 'AuthenticAMD', 1), await identity('kvm', 'AuthenticAMD', 2));
  t.is(await identity('tcg', 'AuthenticAMD', 1), await identity('tcg', 'GenuineIntel', 1));
  writeFileSync(cpuInfo, 'BogoMIPS\t: 50.00\nFeatures\t: fp asimd\nCPU part\t: 0xd0c\n');
  t.regex(await hostIdentity('kvm', cpuInfo), /^.*\nFeatures.*\nCPU part.*$/);
});

test("an accelerator that does not work is refused in QEMU's words", async t => {
  t.regex(
    String(await runTrial((await findQemu({platform: x86})).path, 'imaginary', trial(false))),
    /^invalid accelerator imaginary/,
  );
});

test('the accelerator that is chosen on this host runs the firmware', async t => {
  const vm = await boot({to: 'early', cold: true});
  t.teardown(() => vm.stop());
  t.like(await vm.qmp.execute('query-kvm'), {
    enabled: (await findQemu({platform: x86})).accelerator === 'kvm',
  });
});
