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
