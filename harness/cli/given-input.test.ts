// Input as people really give it, through the command line.
import {truncateSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {lock} from '../host/lock.ts';
import {main, module, project} from './testing/project.ts';

const shell = 'name: a\nsteps: [{shell: ver, expect: UEFI}]\n';

test('what YAML may have misread gets a warning, and nothing else does', async t => {
  const {efirig} = project(t, {
    'a.yaml': String.raw`name: a # a comment
steps:
  - expect: UEFI #99
  - expect: 'UEFI' #99
  - expect: UEFI#99
  - plug: {type: usb-device, vendorId: 1209, productId: 0x1209, class: 08}
  - expect: "\efi\boot"
  - send: "\e[Als\r"
  - expect: "a\\b\nc"
  - {expect: a, without: “error”}
  - {expect: a, without: Not${'\u00a0'}Found}
#- expect: left out
`,
  });
  const {exitCode, stderr} = await efirig('list', 'a.yaml');
  t.is(exitCode, 0);
  t.deepEqual(stderr.match(/(?<=warning: a\.yaml:)\d+/g), ['3', '6', '7', '10', '11']);
  t.regex(stderr, /quotes: 'UEFI #99'.*\n.*write 0x1209\n.*'single quotes'/);
});

test('descriptors come from a dump, also one that PowerShell saved', async t => {
  const dump = `0000   12 01 00 02 00 00 00 08 09 12 01 00 00 01 00 00
0010   00 01 09 02 22 00 01 01 00 a0 32 09 04 00 00 01
0020   03 01 01 00 09 21 11 01 00 01 22 3f 00 07 05 81
0030   03 08 00 0a`;
  const {efirig} = project(t, {
    'dump.txt': Buffer.from(`\ufeff${dump}`, 'utf16le'),
    'a.yaml': `name: a
steps:
  - plug: {type: hid-keyboard, id: keyboard, speed: low, descriptors: {from: dump.txt}}
  - {expectTransfer: {name: SET_PROTOCOL}, device: keyboard}`,
  });
  const {exitCode, stdout} = await efirig('run', 'a.yaml');
  t.is(exitCode, 0, stdout);
});

test('a dash is not the whole suite', async t => {
  const {efirig} = project(t, {'scenarios/a.yaml': 'name: a-b\nsteps: [reset]'});
  t.like(await efirig('list', '--grep', '-'), {exitCode: 0, stdout: 'a.yaml > a-b'});
  const {exitCode, stderr} = await efirig('run', '-');
  t.is(exitCode, 2);
  t.regex(stderr, /does not read standard input/);
  t.regex((await efirig('list', '--', 'scenarios')).stderr, /Nothing may follow "--"/);
});

test('a run leaves alone an --out that another process has', async t => {
  const {efirig, dir, write, read} = project(t, {'a.yaml': shell});
  t.is(lock(join(dir, 'out')), undefined);
  write('out/.efirig-artifacts', '"a/serial.log"\n');
  write('out/a/serial.log', 'of the first run');
  const {exitCode, stderr} = await efirig('run', 'a.yaml', '--out', 'out');
  t.is(exitCode, 2);
  t.regex(stderr, new RegExp(`Another efirig \\(${process.pid}@.*give --out another folder`));
  t.is(read('out/a/serial.log'), 'of the first run');
});

test('a user with no home folder can run scenarios', async t => {
  // Node falls back on /etc/passwd, and throws if the user is not there either.
  const {options} = project(t, {
    'a.yaml': shell,
    'homeless.cjs':
      "require('node:os').homedir = () => { throw new Error('uv_os_homedir returned ENOENT'); };",
  });
  const unset = {
    HOME: undefined,
    XDG_CACHE_HOME: undefined,
    XDG_CONFIG_HOME: undefined,
    EFIRIG_CACHE_DIR: undefined,
  };
  const words = ['--require', './homeless.cjs', main, 'run', 'a.yaml'];
  const {exitCode, stdout, stderr} = await execa(process.execPath, words, {
    ...options,
    env: {...options.env, ...unset},
  });
  t.is(exitCode, 0, stdout + stderr);
});

test('too large a file and too many variants are refused, with the limit', async t => {
  const axes = 'Object.fromEntries([..."abcdefghijkl"].map(name => [name, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]]))';
  const {efirig, dir} = project(t, {
    'a.yaml': shell,
    'b.ts': module(`scenario('b', {variants: ${axes}}, () => {});`),
  });
  truncateSync(join(dir, 'a.yaml'), 2 ** 24 + 1);
  t.regex((await efirig('list', 'a.yaml')).stderr, /a\.yaml .*at most 16 MiB/);
  t.regex((await efirig('list', 'b.ts')).stderr, /b\.ts:3: .*1000000000000 variants.*at most 10000/);
});

test('a relative path that QEMU cannot open is explained', async t => {
  const {efirig, dir} = project(t, {
    'suite/disk.img': new Uint8Array(512),
    'suite/a.yaml': `${shell}qemuArgs: [-drive, 'file=disk.img,format=raw,if=none']`,
    'suite/b.yaml': `${shell}qemuArgs: [-drive, 'file=disk.img,if=nonesuch']`,
  });
  const {exitCode, stdout} = await efirig('run', 'suite/a.yaml');
  t.is(exitCode, 2);
  t.true(stdout.includes(`"disk.img" counts from ${dir}, where`), stdout);
  t.true(stdout.includes(`write ${dir}/suite/disk.img`), stdout);
  t.notRegex((await efirig('run', 'suite/b.yaml')).stdout, /counts from/);
});

test('an option whose file is on no disk gets a note, also if the scenario passes', async t => {
  const {efirig, results} = project(t, {
    'a.yaml': `name: a
boot: early
devices: [{type: virtio-blk, id: disk, files: {EFI/here.efi: text}}, {type: virtio-blk, id: empty}]
nvram:
  boot: [{file: '\\efi\\HERE.efi'}, {device: disk, file: EFI/here.efi}, {device: empty, file: EFI/here.efi}]
  drivers: [{file: build/gone.efi}]
steps: [powerOff]`,
  });
  await efirig('run', 'a.yaml');
  const [{status, message}] = results().results;
  t.is(status, 'passed');
  t.deepEqual(message.match(/(?<=the file of ).*?(?=\. )/g), [
    'a boot option, EFI/here.efi, is not on its virtio-blk',
    'a driver option, build/gone.efi, is on none of the disks',
  ]);
});
