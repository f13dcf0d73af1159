// What rests on traces and symbols, on the system's RELEASE build of AAVMF. That prints one line for an exception.
import {mkdtempSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {noCases} from '../../reports/coverage/record.ts';
import {buildCheckedDriverFor, at as inCheckedDriver} from '../allocations/testing/checked-driver.ts';
import {builtInModuleNames} from '../checks/modules-present.ts';
import {module, project} from '../cli/testing/project.ts';
import {readSavedCoverage} from '../runner/saved-coverage.ts';
import {booted, folder} from '../vm/testing/machines.ts';
import {machineOf} from '../vm/vm.ts';
import {at, Faults, source} from './testing/planted-faults.ts';

const [arch, firmware] = ['aarch64', '/usr/share/AAVMF/AAVMF_CODE.fd'] as const;
const build = mkdtempSync(join(tmpdir(), 'rig-'));
const driver = await compile(source, 'driver', {
  arch,
  symbols: join(build, 'Planted.dll'),
  defines: ['SALT=1'],
});
test.after.always(() => rmSync(build, {recursive: true}));

const lines = (...patterns) => new RegExp(patterns.join('\\n +'));

/** Gives the message of the failure. Only a hang has to wait for the time-out. */
async function commit(t, fault, artifactsDir = folder(t)) {
  const vm = await booted(t, {firmware, to: 'early', drivers: [driver], artifactsDir});
  const call = (await vm.uefi.find(Faults)).commit({fault});
  call.catch(() => {});
  const hangs = /ENDLESS|HALT/.test(fault);
  if (hangs) await vm.debug.expect('committing');
  const waiting = hangs ? vm.serial.expect('never', {timeout: '100ms'}) : call;
  return (await t.throwsAsync(waiting, {name: 'FirmwareFailure'})).message;
}

test.serial(
  'an exception in a timer has its cause, its registers, and callers beyond the interrupt',
  async t => {
    const artifactsDir = folder(t);
    const message = await commit(t, 'IN_TIMER', artifactsDir);
    t.regex(
      message,
      lines('The exception was in Planted:', at('read_id', 'null pointer'), '\\S+ +on_timer .*', 'DxeCore'),
    );
    t.regex(message, /\nThe cause was a read of 0x0, which is not mapped\.$/);
    const kept = readFileSync(join(artifactsDir, 'trace.txt'), 'utf8');
    t.regex(
      kept,
      lines(
        `${at('await_ready', 'endless loop')} \\(interrupted\\)`,
        at('commit', 'interrupted call'),
        'probe',
      ),
    );
    t.regex(kept, /\nRegisters:.* FAR 0x0{16}\n/s);
    t.notRegex(kept, /a guess/);
  },
);

test.serial('a call through a null pointer is traced to the call', async t => {
  t.regex(
    await commit(t, 'NULL_FUNCTION'),
    lines('called from Planted:', '0x0 \\(in no image\\)', at('notify', 'null function')),
  );
});

test.serial(
  'a loop in a function without a frame, and a halt in one with a frame, have each caller once',
  async t => {
    t.regex(
      await commit(t, 'ENDLESS_LOOP'),
      lines(
        'The CPU spins in Planted:',
        at('await_ready', 'endless loop'),
        at('commit', 'caller of await_ready'),
        'probe',
      ),
    );
    t.regex(
      await commit(t, 'HALT'),
      lines('interrupts off in Planted:', at('commit', 'halt'), 'probe\\+\\w+', 'probe'),
    );
  },
);

test.serial('a waiting probe is no hang, and the built-in modules are known', async t => {
  const vm = await booted(t, {firmware, to: 'early'});
  await t.throwsAsync(vm.serial.expect('never', {timeout: '100ms'}), {message: /The guest is not hung/});
  const names = await builtInModuleNames(machineOf(vm));
  t.deepEqual(
    ['dxecore', 'shell', 'xhcidxe', 'qemuvideodxe'].map(name => names.has(name)),
    [true, true, true, false],
  );
});

test.serial('an exception that is reported on both ports may be expected on either', async t => {
  const {efirig} = project(t, {
    'a.ts': module(`for (const port of ['serial', 'debug'])
      scenario(port, async rig => {
        const vm = await rig.boot({to: 'probe'});
        await Promise.all([vm[port].expect('Synchronous Exception'), vm.uefi.memory.read(8, 1).catch(() => {})]);
      });`),
  });
  const {exitCode, stdout} = await efirig('run', 'a.ts', '--firmware', firmware, '--jobs', '1');
  t.is(exitCode, 0, stdout);
  t.notRegex(stdout, /caught a crash/);
});

test.serial("efirig check places a driver's failed allocation, and knows a null pointer", async t => {
  const {dir, efirig, results} = project(t, {
    'machine.yaml': "devices: [{type: qemu, driver: pci-testdev, properties: {addr: '9.0'}}]",
  });
  const path = await buildCheckedDriverFor(arch, dir, 'Careless', ['CARELESS', 'SLOT=9']);
  await efirig('check', 'machine.yaml', '--firmware', firmware, '--driver', path, '--fail', '5');
  const messages = results()
    .results.map(({message}) => message)
    .join('\n');
  t.regex(
    messages,
    lines(
      'When allocation 5 fails, made in get_rng at .*',
      'It touches page 0, through a null pointer, .*',
      `\\S+ +${inCheckedDriver('get_rng', 'null pointer')}`,
    ),
  );
});

test.serial('coverage tells the branch that was taken, and the modules that started', async t => {
  const text = readFileSync(testSource('branches.c'), 'utf8');
  const {dir, efirig, write, read} = project(t, {
    'branches.c': text,
    'a.ts': module("scenario('boots', async rig => void (await rig.boot({to: 'early'})));"),
  });
  const options = {arch, defines: ['CHOICE=0'], symbols: join(dir, 'Driver.elf')};
  write('Driver.efi', await compile(join(dir, 'branches.c'), 'driver', options));
  const {exitCode, stdout} = await efirig(
    'run',
    'a.ts',
    '--firmware',
    firmware,
    '--driver',
    'Driver.efi',
    '--coverage',
  );
  t.is(exitCode, 0, stdout);
  const countAt = (mark: string) => {
    const line = text.split(`/* ${mark} */`)[0].split('\n').length;
    return new RegExp(`^DA:${line},(\\d)`, 'm').exec(read('efirig-results/coverage/lcov.info'))?.[1];
  };
  t.deepEqual(['left', 'inlined', 'right', 'never'].map(countAt), ['1', '1', '0', '0']);
  const {modules} = readSavedCoverage(join(dir, 'efirig-results'));
  const started = (wanted: string) =>
    modules.filter(({name}) => name === wanted).map(({startedIn}) => startedIn !== noCases);
  t.deepEqual(['DxeCore', 'UiApp'].flatMap(started), [true, false]);
});
