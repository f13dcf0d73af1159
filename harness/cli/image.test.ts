import {
  existsSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  truncateSync,
  watch,
  writeFileSync,
} from 'node:fs';
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import test from 'ava';
import {execa} from 'execa';
import {comparable, scratch, snapshotFolder, tool, writeFolder} from '../../images/testing/workbench.ts';

const main = fileURLToPath(new URL('main.ts', import.meta.url));
const files = {'EFI/BOOT/BOOTX64.EFI': 'loader', 'empty/': '', 'résumé 1.txt': 'twelve bytes'};

function project(t) {
  const folder = scratch(t);
  writeFolder(join(folder, 'esp'), files);
  const image = (...args) =>
    execa(process.execPath, ['--import', import.meta.resolve('tsx'), main, 'image', ...args], {
      cwd: folder,
      reject: false,
    });
  return {folder, image};
}

test('builds, lists and extracts', async t => {
  const {folder, image} = project(t);
  t.like(await image('build', 'esp', '-o', 'disk.img', '--size', '64M'), {
    exitCode: 0,
    stdout: 'Wrote disk.img: 64M, GPT, FAT16',
  });
  t.deepEqual((await image('ls', 'disk.img')).stdout.split('\n'), [
    ' -  EFI/',
    ' -  EFI/BOOT/',
    ' 6  EFI/BOOT/BOOTX64.EFI',
    ' -  empty/',
    '12  résumé 1.txt',
  ]);
  t.is((await image('ls', 'disk.img', 'efi\\boot')).stdout, '6  EFI/BOOT/BOOTX64.EFI');
  t.is((await image('extract', 'disk.img', '-o', 'all')).stdout, 'Extracted 2 files to all');
  t.deepEqual(snapshotFolder(join(folder, 'all')), snapshotFolder(join(folder, 'esp')));
  await image('extract', 'disk.img', 'efi/boot', '-o', 'part');
  await image('extract', 'disk.img', 'efi/boot/bootx64.efi', '-o', 'part');
  t.deepEqual(Object.keys(snapshotFolder(join(folder, 'part'))).sort(), [
    'BOOT/',
    'BOOT/BOOTX64.EFI',
    'BOOTX64.EFI',
  ]);
});

test('passes each option on', async t => {
  const {folder, image} = project(t);
  await image(...'build esp -o 1 --partition none --label 007 --fat 32 --sector-size 4096'.split(' '));
  t.regex(tool('fsck.fat', '-nv', join(folder, '1')), /4096 bytes per logical sector.*32 bit entries/s);
  t.regex(tool('mlabel', '-s', '-i', join(folder, '1'), '::'), /is 007/);
  const twice = await image('build', 'esp', '-o', '2', '--label', 'X', '--label', 'Y');
  t.like(twice, {exitCode: 2, stderr: 'efirig: --label is given more than once; keep one'});
});

test('an image inside its own folder does not swallow itself', async t => {
  const {folder, image} = project(t);
  await image('build', 'esp', '-o', 'esp/disk.img');
  const first = readFileSync(join(folder, 'esp/disk.img'));
  t.is((await image('build', 'esp', '-o', 'esp/disk.img')).exitCode, 0);
  t.true(readFileSync(join(folder, 'esp/disk.img')).equals(first));
});

test("an output that is one of the user's inputs is refused and kept, by whatever name", async t => {
  const {folder, image} = project(t);
  tool('mkfs.fat', '-C', join(folder, 'esp/theirs.img'), '100');
  writeFileSync(join(folder, 'outside.bin'), 'mine');
  symlinkSync('../outside.bin', join(folder, 'esp/link.bin'));
  symlinkSync('esp/EFI/BOOT/BOOTX64.EFI', join(folder, 'link.img'));
  const before = comparable(snapshotFolder(folder));
  for (const out of ['esp/theirs.img', 'outside.bin', 'link.img']) {
    const {exitCode, stderr} = await image('build', 'esp', '-o', out);
    t.is(exitCode, 2, out);
    t.regex(stderr, /is both an input and the output/);
  }
  t.deepEqual(comparable(snapshotFolder(folder)), before);
});

test('ls says why edk2 would not mount a volume', async t => {
  const {folder, image} = project(t);
  tool('mkfs.fat', '-C', '-F32', join(folder, 'small.img'), '32768');
  const {exitCode, stdout, stderr} = await image('ls', 'small.img');
  t.deepEqual([exitCode, stdout], [0, '']);
  t.regex(
    stderr,
    /warning: "small.img": edk2 does not mount .* too few clusters for FAT32 \(64496, .* 65525\)/,
  );
});

test('bad input exits with 2 and one line, and leaves everything as it was', async t => {
  const {folder, image} = project(t);
  writeFileSync(join(folder, 'old.img'), 'old');
  const before = snapshotFolder(folder);
  for (const [command, message] of [
    ['build esp -o old.img --size 10K', /too small|do not fit/],
    ['build old.img -o new.img', /"old.img" is not a folder/],
    ['build absent -o old.img', /"absent": no such file/],
    ['extract old.img -o out', /no FAT volume in "old.img"/],
  ]) {
    const {exitCode, stderr} = await image(...command.split(' '));
    t.is(exitCode, 2);
    t.regex(stderr, message);
    t.false(stderr.includes('\n'));
  }
  t.deepEqual(snapshotFolder(folder), before);
});

test('Ctrl-C during a build leaves no file', async t => {
  const {folder, image} = project(t);
  truncateSync(join(folder, 'esp/résumé 1.txt'), 2 ** 32 - 1);
  const watcher = watch(folder, () => {
    watcher.close();
    building.kill('SIGINT');
  });
  const building = image('build', 'esp', '-o', 'disk.img');
  const {signal} = await building;
  watcher.close();
  t.is(signal, 'SIGINT');
  t.deepEqual(readdirSync(folder), ['esp']);
});

test('extract overwrites nothing, follows no link, and takes back what it wrote', async t => {
  const {folder, image} = project(t);
  await image('build', 'esp', '-o', 'disk.img');
  const out = writeFolder(join(folder, 'out'), {'résumé 1.txt': 'mine'});
  const result = await image('extract', 'disk.img', '-o', 'out');
  t.is(result.exitCode, 2);
  t.regex(result.stderr, /"out\/résumé 1.txt" already exists/);
  t.deepEqual(snapshotFolder(out), {'résumé 1.txt': Buffer.from('mine')});

  const elsewhere = writeFolder(join(folder, 'elsewhere'), {});
  symlinkSync(elsewhere, join(out, 'EFI'));
  t.regex((await image('extract', 'disk.img', 'EFI', '-o', 'out')).stderr, /"out\/EFI" already exists/);
  t.deepEqual(readdirSync(elsewhere), []);
});

test("an image's names can neither drive the terminal nor leave the folder", async t => {
  const {folder, image} = project(t);
  await image('build', 'esp', '-o', 'disk.img', '--size', '1M');
  const bytes = readFileSync(join(folder, 'disk.img'));
  const name = bytes.indexOf(Buffer.from('empty', 'utf16le'));
  const rename = text =>
    writeFileSync(join(folder, 'disk.img'), bytes.fill(text, name, name + 10, 'utf16le'));
  rename('\x1b[2J\n');
  t.true((await image('ls', 'disk.img')).stdout.includes('  \\u001b[2J\\u000a/\n'));
  rename('../up');
  t.regex((await image('extract', 'disk.img', '-o', 'out')).stderr, /impossible name "\.\.\/up"/);
  t.false(existsSync(join(folder, 'up')) || existsSync(join(folder, 'out')));
});
