import {statSync, writeFileSync} from 'node:fs';
import {createConnection} from 'node:net';
import {dirname, join} from 'node:path';
import test from 'ava';
import {execa, execaSync} from 'execa';
import {compile} from '../../ci/guest/compile.ts';
import {shellWord} from '../base/shell-word.ts';
import {lineOf, source} from '../debug/testing/planted-faults.ts';
import {ovmf} from '../vm/testing/machines.ts';
import {main, project} from './testing/project.ts';

/** Waits until what the stream has given so far matches. */
function watch(stream) {
  let text = '';
  stream.on('data', bytes => {
    text += bytes;
  });
  return (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(text);
        if (match) resolve(match);
      };
      stream.on('data', look).once('close', () => reject(new Error(`No ${pattern} in:\n${text}`)));
      look();
    });
}

test.serial("piped lines run in the shell of the scenario's machine, and their end leaves", async t => {
  const {shell, leftovers} = project(t, {
    'sub/a.yaml':
      'devices:\n  - type: usb-hub\n    devices: [{type: usb-storage, files: {a.txt: {from: b.txt}}}]',
    'sub/b.txt': 'behind the hub',
  });
  const {stdout, exitCode} = await shell(
    `printf 'fs0:\\ntype a.txt\\n' | efirig boot sub/a.yaml --policy connect-all`,
  );
  t.regex(stdout, /USB\(0x\w+,0x0\)\/USB\(.*behind the hub/s);
  t.deepEqual([exitCode, await leftovers()], [0, []]);
});

test.serial('--gdb holds the guest at the reset vector, behind a private socket', async t => {
  const {options, leftovers} = project(t);
  const child = execa(process.execPath, [main, 'boot', '--gdb'], {...options, stdin: 'ignore'});
  t.teardown(() => void child.kill());
  const [, path] = await watch(child.stderr)(/ -ex 'target remote (.*)'/);
  t.is(statSync(dirname(path)).mode & 0o077, 0);
  // Packets of gdb's remote protocol: read the registers, of which RIP follows 16 others; then kill.
  const stub = createConnection(path).on('error', () => {});
  stub.write('$g#67');
  const [, rip] = await watch(stub)(/\$\w{256}(\w{16})/);
  t.is(rip, 'f0ff000000000000');
  stub.write('+$k#6b');
  const {exitCode, stderr} = await child;
  t.regex(stderr, /gdb stopped the machine/);
  t.deepEqual([exitCode, await leftovers()], [0, []]);
});

for (const [arch, gdb, firmware] of [
  ['x86_64', 'gdb', ovmf('CODE_4M')],
  ['aarch64', 'gdb-multiarch', '/usr/share/AAVMF/AAVMF_CODE.fd'],
] as const) {
  const withGdb = execaSync(gdb, ['--version'], {reject: false}).failed ? test.serial.skip : test.serial;
  withGdb(
    `--gdb's script gives a breakpoint with its line, in a driver that loads later, on ${arch} (needs ${gdb})`,
    async t => {
      const {dir, options, leftovers} = project(t, {'my "build"/x': ''});
      const symbols = join(dir, 'my "build"/Planted.debug');
      writeFileSync(
        join(dir, 'Planted.efi'),
        await compile(source, 'driver', {arch, symbols, defines: ['SALT=1']}),
      );
      const words = [main, 'boot', '--gdb', '--firmware', firmware, '--driver', 'Planted.efi'];
      const child = execa(process.execPath, words, {...options, stdin: 'ignore'});
      t.teardown(() => void child.kill());
      const [, named, script] = await watch(child.stderr)(/(\S+) -x (.*)\n/);
      const commands = [
        `break planted-faults.c:${lineOf('entry')}`,
        'continue',
        'print services != 0',
        'kill',
      ];
      const flags = ['-nx', '-batch', '-x', script, ...commands.flatMap(command => ['-ex', command])];
      const {all} = await execa(named, flags, {
        all: true,
        reject: false,
        timeout: 180_000,
        killSignal: 'SIGKILL',
      });
      t.regex(all, /efirig: 1 of \d+ images have symbols/);
      t.regex(all, /Breakpoint \d, efi_main .*\n\d+\s.*planted: entry.*\n\$1 = 1\n/);
      t.deepEqual([(await child).exitCode, await leftovers()], [0, []]);
    },
  );
}

/** Runs `efirig boot` on a pseudo-terminal, and prints its process id, its status and the terminal's modes. */
function onTerminal(t, flags: string) {
  const {options, leftovers} = project(t);
  const boot = `sh -c 'echo pid=$$; exec "$@"' sh ${shellWord(process.execPath)} ${shellWord(main)} boot ${flags}`;
  const line = `before=$(stty -g); ${boot}; echo status=$?; [ "$before" = "$(stty -g)" ] && echo restored`;
  const child = execa('script', ['-qc', line, '/dev/null'], {
    ...options,
    env: {...options.env, SHELL: '/bin/sh'},
  });
  t.teardown(() => void child.kill());
  return {child, leftovers, seen: watch(child.stdout)};
}

const withScript = process.platform === 'linux' ? test.serial : test.serial.skip;

withScript("a terminal's keys reach the guest, and Ctrl-] leaves (needs util-linux's script)", async t => {
  const {child, leftovers, seen} = onTerminal(t, '');
  await seen(/\[Ctrl-\] leaves\].*Shell> /s);
  child.stdin.write('vex\x7fr\r');
  await seen(/UEFI Interactive Shell.*UEFI Interactive Shell/s);
  child.stdin.write('\x1d');
  t.regex((await child).stdout, /status=0\s+restored/);
  t.deepEqual(await leftovers(), []);
});

withScript("SIGTERM restores the terminal (needs util-linux's script)", async t => {
  const {child, leftovers, seen} = onTerminal(t, '');
  const [, pid] = await seen(/pid=(\d+).*\[Ctrl-\] leaves\]/s);
  process.kill(Number(pid), 'SIGTERM');
  t.regex((await child).stdout, /status=143\s+restored/);
  t.deepEqual(await leftovers(), []);
});

test.serial('bad input exits 2 with one line', async t => {
  const {efirig, leftovers} = project(t, {'a.yaml': 'devcies: []'});
  for (const [words, message] of [
    [['a.yaml'], /^efirig: a\.yaml:1: .*did you mean "devices".*$/],
    [['a.ts'], /^efirig: "a\.ts" is not a \.yaml.*$/],
    [['--policy', 'fastboot'], /^efirig: .*did you mean "fast-boot".*$/],
  ]) {
    const {stderr, exitCode} = await efirig('boot', ...words);
    t.regex(stderr, message);
    t.is(exitCode, 2);
  }
  t.deepEqual(await leftovers(), []);
});
