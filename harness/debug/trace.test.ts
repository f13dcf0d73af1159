// Faults are planted in a driver of ours, on the system's RELEASE build of OVMF, restored from a checkpoint.
import {once} from 'node:events';
import {copyFileSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import test from 'ava';
import {execa} from 'execa';
import {compile} from '../../ci/guest/compile.ts';
import {module, project} from '../cli/testing/project.ts';
import {boot, efi} from '../index.ts';
import {booted, folder, ovmf} from '../vm/testing/machines.ts';
import {machineOf} from '../vm/vm.ts';
import {at, Faults, faults, source} from './testing/planted-faults.ts';

// PI 1.8, volume 2, 12.3.
const CpuArch = efi.protocol({
  name: 'CpuArch',
  guid: '26baccb1-6f42-11d4-bce7-0080c73c8881',
  members: {
    earlier: efi.array(efi.POINTER, 7),
    setMemoryAttributes: efi.method({base: efi.UINT64, length: efi.UINT64, attributes: efi.UINT64}),
  },
});
const EFI_MEMORY_RP = 0x2000;

const build = mkdtempSync(join(tmpdir(), 'rig-'));
const symbols = join(build, 'Planted.dll');
const driver = await compile(source, 'driver', {symbols, defines: ['SALT=1']});
test.after.always(() => rmSync(build, {recursive: true}));

/** Gives the message of the failure. Only a hang has to wait for the time-out. */
async function commit(t, fault, {prepare = async _vm => {}, ...options} = {}) {
  const vm = await booted(t, {to: 'early', drivers: [driver], ...options});
  await prepare(vm);
  const faults = await vm.uefi.find(Faults);
  const call = faults.commit({fault});
  call.catch(() => {});
  const hangs = /ENDLESS|HALT/.test(fault);
  if (hangs) await vm.debug.expect('committing');
  const waiting = hangs ? vm.serial.expect('never', {timeout: '100ms'}) : call;
  return (await t.throwsAsync(waiting, {name: 'FirmwareFailure'})).message;
}

const lines = (...patterns) => new RegExp(patterns.join('\\n +'));

test.serial(
  'a null dereference is traced to its line and its callers, and trace.txt has the rest',
  async t => {
    const artifactsDir = folder(t);
    const prepare = async vm => {
      const cpu = await vm.uefi.find(CpuArch);
      await cpu.setMemoryAttributes({base: 0, length: 4096, attributes: EFI_MEMORY_RP});
    };
    const message = await commit(t, 'NULL_POINTER', {prepare, artifactsDir});
    t.regex(message, /#PF/);
    t.regex(
      message,
      lines(
        'The exception was in Planted:',
        at('read_id', 'null pointer'),
        at('commit', 'caller of read_id'),
        'probe\\+',
      ),
    );
    const kept = readFileSync(join(artifactsDir, 'trace.txt'), 'utf8');
    t.regex(kept, /BdsDxe\+0x.*\nRegisters:.*CR2 - 0{16}.*\nImages:.* DxeCore\b/s);
    t.regex(kept, / XhciDxe {2}b7f50e91-/);
  },
);

test.serial('a call through a null pointer is traced to the call', async t => {
  t.regex(
    await commit(t, 'NULL_FUNCTION'),
    lines('called from Planted:', '0x\\w+ \\(in no image\\)', at('notify', 'null function')),
  );
});

test.serial('an endless loop is traced to its line and its callers', async t => {
  t.regex(
    await commit(t, 'ENDLESS_LOOP'),
    lines(
      'The CPU spins in Planted:',
      at('await_ready', 'endless loop'),
      at('commit', 'caller of await_ready'),
    ),
  );
});

test.serial('a loop around Stall() is traced to the driver that calls it', async t => {
  const message = await commit(t, 'ENDLESS_STALL');
  t.regex(message, /The CPU spins in Metronome, called from Planted:/);
  t.regex(message, lines(at('poll_ready', 'endless stall')));
});

test.serial('an ASSERT is traced to what called DebugAssert()', async t => {
  t.regex(
    await commit(t, 'ASSERTION'),
    lines('The ASSERT was in Planted:', at('commit', 'assertion'), 'probe'),
  );
});

test.serial('a guest that idles is told from one that has halted for good, and runs on', async t => {
  const vm = await booted(t);
  await t.throwsAsync(vm.serial.expect('never', {timeout: '100ms'}), {
    message: /\nThe CPU is idle: Shell waits for an event\.$/,
  });
  t.regex(await vm.shell.run('ver'), /UEFI/);
  t.regex(await commit(t, 'HALT'), lines('halted with interrupts off in Planted:', at('commit', 'halt')));
});

test.serial('the symbols of another build give no lines, but say so', async t => {
  const path = join(folder(t), 'Planted.dll');
  const older = await compile(source, 'driver', {symbols: path, defines: ['SALT=1']});
  await compile(source, 'driver', {symbols: path, defines: ['SALT=2']});
  const message = await commit(t, 'ENDLESS_LOOP', {drivers: [older]});
  t.regex(message, lines('spins in Planted:', 'Planted\\+0x\\w+', 'Planted\\+0x\\w+', 'probe'));
  t.regex(message, /Planted\.dll is not used: its code differs/);
});

test.serial('without a tool for the lines, it is named; binutils alone will do', async t => {
  const {PATH} = process.env;
  t.teardown(() => Object.assign(process.env, {PATH}));
  const only = folder(t);
  const prepare = async () => void Object.assign(process.env, {PATH: only});
  t.regex(
    await commit(t, 'ASSERTION', {prepare}),
    /Planted\.dll has the lines of Planted, but neither .* is on PATH/,
  );

  Object.assign(process.env, {PATH});
  writeFileSync(join(only, 'addr2line'), `#!/bin/sh\nPATH='${PATH}' exec addr2line "$@"`, {mode: 0o755});
  t.regex(await commit(t, 'ASSERTION', {prepare}), lines(at('commit', 'assertion')));
});

test.serial(
  'boot() gives the trace of a fault in an entry point, from a Build tree that has moved',
  async t => {
    const [old, moved] = [join(folder(t), 'old'), join(folder(t), 'moved')];
    const output = join(old, 'X64/MyPkg/Early/DEBUG');
    for (const path of [output, join(old, 'FV')]) mkdirSync(path, {recursive: true});
    for (const part of ['CODE', 'VARS']) copyFileSync(ovmf(`${part}_4M`), join(old, `FV/OVMF_${part}.fd`));
    const defines = ['SALT=1', 'FAULT_AT_ENTRY=ASSERTION'];
    const early = await compile(source, 'driver', {symbols: join(output, 'Early.dll'), defines});
    renameSync(old, moved);
    await t.throwsAsync(boot({to: 'early', firmware: moved, drivers: [early]}), {
      message: lines(
        'The ASSERT was in Early:',
        at('commit', 'assertion', 'Early'),
        'Early\\+\\w+ +efi_main .*',
        'DxeCore',
      ),
    });
  },
);

test.serial(
  'stop() traces a crash that no step saw, with symbols beside the driver and at other addresses',
  async t => {
    const beside = folder(t);
    // Its CodeView entry names no folder.
    writeFileSync(join(beside, 'Renamed.efi'), await compile(source, 'driver', {defines: ['SALT=1']}));
    // As if the converter to PE had moved the code. objcopy cannot move the lines with it, only the names.
    await execa('objcopy', [
      '--strip-debug',
      '--change-addresses=0x240',
      symbols,
      join(beside, 'Renamed.debug'),
    ]);
    const vm = await boot({to: 'early', drivers: [join(beside, 'Renamed.efi')]});
    const {guest} = machineOf(vm).control;
    const {commit} = await vm.uefi.find(Faults);
    guest.quietly(() => commit({fault: 'ASSERTION'})).catch(() => {});
    await once(machineOf(vm).health.progress, 'abort');
    await t.throwsAsync(vm.stop(), {message: /in planted-faults:\n +planted-faults\+0x\w+ +commit\n/});
  },
);

test.serial('the runner traces a time-out, but no failed assertion', async t => {
  const {efirig, results} = project(t, {
    'Planted.efi': driver,
    'a.ts': module(`import {efi} from 'efirig';
      const Faults = efi.protocol({name: 'F', guid: '${Faults.guid}', members: {commit: efi.func({fault: efi.UINT32})}});
      scenario('asserts', async rig => assert.ok(!(await rig.boot({to: 'early'})), 'no'));
      scenario('hangs', {knownIssue: {ref: 'x', match: 'spins'}}, async rig => {
        const vm = await rig.boot({to: 'early'});
        (await vm.uefi.find(Faults)).commit({fault: ${faults.ENDLESS_LOOP}}).catch(() => {});
        await vm.debug.expect('committing');
        await vm.serial.expect('never', {timeout: '100ms'});
      });`),
  });
  await efirig('run', 'a.ts', '--jobs', '1', '--driver', 'Planted.efi');
  const [asserts, hangs] = results().results;
  const hasTrace = ({artifacts}) => artifacts.some(path => path.endsWith('/trace.txt'));
  t.deepEqual([asserts.message, hasTrace(asserts)], ['no', false]);
  // A known issue is matched against the failure alone.
  t.deepEqual([hangs.status, hasTrace(hangs)], ['failed', true]);
  t.regex(hangs.message, lines('spins in Planted:', at('await_ready', 'endless loop')));
});

test.serial("the hang on a long interface descriptor is traced to XhciDxe in Debian's OVMF", async t => {
  const {efirig, results} = project(t);
  const scenarios = fileURLToPath(new URL('../../scenarios/usb/upstream.ts', import.meta.url));
  const {exitCode, stdout, stderr} = await efirig('run', scenarios, '--grep', '10 bytes enumerates on xHCI');
  t.is(exitCode, 0, stdout + stderr);
  const [{status, message}] = results().results;
  if (status === 'passed') return t.pass('This OVMF has the fix.');
  t.regex(message, /\nThe CPU spins in XhciDxe:\n {2}XhciDxe\+0x\w+\n.*UsbBusDxe\+0x\w+ +\(a guess\)/s);
});
