import test from 'ava';
import {aarch64} from '../platform/aarch64.ts';
import {x86} from '../platform/x86.ts';
import {guestProgram} from '../uefi/probe/programs.ts';
import {aavmf, unpaddedAavmf} from '../vm/testing/machines.ts';
import {module, project} from './testing/project.ts';

// Only the virt board has this property, and no boot is needed to ask for it.
const scenarios = module(`scenario('fails', async rig => {
  const vm = await rig.boot({to: 'power-on', cold: true});
  assert.fail('GIC ' + (await vm.qmp.execute('qom-get', {path: '/machine', property: 'gic-version'})));
});`);

test('the architecture of a run lasts through its results, its command and its bundle', async t => {
  const {efirig, results, write} = project(t, {'a.ts': scenarios});
  const run = await efirig(
    'run',
    'a.ts',
    '--arch',
    'aarch64',
    '--vars',
    aavmf('VARS'),
    '--shard',
    '1/1',
    '--out',
    'arm',
  );
  t.regex(run.stdout, /QEMU [\d.]+ \(aarch64, /);
  const record = results('arm');
  t.is(record.arch, 'aarch64');
  t.regex(record.results[0]?.again ?? '', / --arch aarch64 /);

  t.is((await efirig('bundle', 'arm', '--out', 'arm.tar.gz')).exitCode, 0);
  const replay = await efirig('replay', 'arm.tar.gz', '--trust');
  t.notRegex(replay.stdout, /Note:/);
  t.regex(results('efirig-replay').results[0]?.message ?? '', /GIC \d/);

  // As an earlier release wrote them.
  write('old/results.json', JSON.stringify({...record, arch: undefined}));
  t.regex((await efirig('merge', 'arm', 'old')).stderr, /different architectures: .* aarch64, and .* x86_64/);
  for (const base of ['old', 'none']) {
    const {stderr, exitCode} = await efirig('compare', 'a.ts', '--base', base, '--head', unpaddedAavmf);
    t.regex(
      stderr,
      /firmware for (x86_64 .* aarch64|aarch64 .* x86_64), so their verdicts cannot be compared/,
    );
    t.is(exitCode, 2);
  }
});

test('a program for the other processor is refused, with the flag that would run it', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module("scenario('other', rig => rig.boot({to: 'power-on', arch: 'aarch64'}));"),
    'arm-driver.efi': guestProgram('chaos-key.efi', aarch64),
    'arm.efi': guestProgram('probe.efi', aarch64),
    'x86-driver.efi': guestProgram('chaos-key.efi', x86),
  });
  for (const [line, cure] of [
    ['run a.ts --driver arm-driver.efi', 'aarch64'],
    ['compare a.ts --base none --head arm-driver.efi', 'aarch64'],
    ['exec arm.efi', 'aarch64'],
    [`boot --firmware ${unpaddedAavmf} --ipxe /usr/lib/ipxe/ipxe.efi`, 'x86_64'],
  ] as const) {
    const {stderr, exitCode} = await efirig(...line.split(' '));
    t.regex(stderr, new RegExp(`\\.efi is an EFI .*, not .* with --arch ${cure} or --firmware`), line);
    t.is(exitCode, 2);
  }
  await efirig('run', 'a.ts', '--driver', 'x86-driver.efi');
  const [result] = results().results;
  t.is(result?.status, 'error');
  t.regex(result?.message ?? '', /x86-driver\.efi is an EFI driver for X64, not an EFI driver for AArch64/);
});
