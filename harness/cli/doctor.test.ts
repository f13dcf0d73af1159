import test from 'ava';
import {guestProgram} from '../uefi/probe/programs.ts';
import {project} from './testing/project.ts';

test.serial('names each part of a working host, and leaves nothing behind', async t => {
  const {shell, leftovers} = project(t, {'my.efi': guestProgram('probe.efi')});
  const {stdout, exitCode} = await shell('export EFIRIG_ACCEL=tcg; efirig doctor --ipxe my.efi');
  t.regex(stdout, /^ok +QEMU .*version \d+\.\d+/);
  t.regex(stdout, /Accelerator +tcg: EFIRIG_ACCEL/);
  t.regex(
    stdout,
    /^ok +Firmware +\/.*\nok +Variables +\/.*\nok +iPXE +\/.*my\.efi\nok +Temp folder .*\nok +Machine/m,
  );
  t.deepEqual([exitCode, await leftovers()], [0, []]);
});

test.serial('the processor that was not asked for is only noted, and each can have its own QEMU', async t => {
  const {shell} = project(t);
  const general = 'export EFIRIG_QEMU=qemu-system-x86_64';
  const first = await shell(`${general}; efirig doctor`);
  t.regex(
    first.stdout,
    /^note +aarch64 .*QEMU for x86_64, but the firmware is for aarch64\. Set EFIRIG_QEMU_AARCH64/m,
  );
  t.is(first.exitCode, 0);
  const {stdout, exitCode} = await shell(
    `${general} EFIRIG_QEMU_AARCH64=qemu-system-aarch64; efirig doctor --arch aarch64`,
  );
  t.regex(stdout, /^ok +Firmware .*AAVMF.*\(aarch64, .*^ok +Machine .*^ok +x86_64 .*OVMF/ms);
  t.notRegex(stdout, /Devices/);
  t.is(exitCode, 0);
});

test.serial('names every fault with its cure, and exits 2', async t => {
  const {shell} = project(t, {'my.efi': 'text'});
  const {stdout, stderr, exitCode} = await shell(
    'export EFIRIG_QEMU="$PWD/none" TMPDIR="$PWD/none"; efirig doctor --firmware gone.fd --ipxe my.efi',
  );
  t.regex(
    stdout,
    /^FAIL +QEMU .*unset it.*\nFAIL +Firmware .*gone\.fd.*\nFAIL +iPXE .*Give a build.*\nFAIL +Temp folder .*set TMPDIR/,
  );
  t.regex(stderr, /^efirig: EFIRIG_QEMU .*and 3 more, marked FAIL\)$/);
  t.is(exitCode, 2);
});
