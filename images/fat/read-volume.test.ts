import {
  closeSync,
  fstatSync,
  mkdtempSync,
  openSync,
  readFileSync,
  truncateSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import {readFatImage} from '../disk-image.ts';
import {ImageError} from '../image-error.ts';
import {tree} from '../testing/trees.ts';
import {build, comparable, pattern, scratch, snapshotImage, tool, writeFolder} from '../testing/workbench.ts';
import {isShortName} from './names.ts';

// From a long name with a tilde, such as "A~.TTTT", mtools 4.0.32 makes a short name with NULs in it, which
// fsck.fat refuses too. No generated name has a Q, so the new names stay distinct.
const forMtools = (path: string) =>
  path.replace(/[^/]+/g, name => (isShortName(name.toUpperCase()) ? name : name.replaceAll('~', 'Q')));
const mtoolsTree = tree.map(files =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [forMtools(path), content])),
);

test('reads generated trees as mkfs.fat and mtools wrote them', t => {
  const folder = scratch(t);
  const formats = fc.constantFrom(
    ['-F12', '4000'],
    ['-F16', '-s1', '20000'],
    ['-F32', '-s1', '40000'],
    ['-F12', '-S4096', '-f1', '8000'],
  );
  const property = fc.property(mtoolsTree, formats, (files, format) => {
    const source = writeFolder(mkdtempSync(join(folder, 'tree-')), files);
    const path = `${source}.img`;
    tool('mkfs.fat', '-C', '-n', 'THEIRS', ...format.slice(0, -1), path, format.at(-1));
    // One at a time and long names last, or mtools may hand out a short name that a later file has as its own.
    const order = Object.keys(files).sort(
      (a, b) =>
        a.split('/').filter(Boolean).length - b.split('/').filter(Boolean).length || a.length - b.length,
    );
    for (const name of order) {
      if (name.endsWith('/')) tool('mmd', '-i', path, `::${name.slice(0, -1)}`);
      else tool('mcopy', '-i', path, join(source, name), `::${name}`);
    }
    t.deepEqual(comparable(snapshotImage(path)), comparable(files));
    t.is(readFatImage(path).label, 'THEIRS');
  });
  fc.assert(property, {seed: 1, numRuns: 20});
});

test('reads a fragmented file, skips deleted ones, and sees writes made after it was opened', async t => {
  const files = {'a long name': pattern(5000), b: 'b', 'c long name': pattern(5000), d: 'd'};
  const {folder, path} = await build(t, {files, partition: 'none'});
  const image = readFatImage(path);
  t.is(image.list().length, 4);
  writeFolder(folder, {'é.txt': pattern(50_000)});
  tool('mdel', '-i', path, '::a long name', '::c long name');
  tool('mcopy', '-i', path, join(folder, 'é.txt'), '::');
  t.regex(tool('mshowfat', '-i', path, '::é.txt'), /> <.*> </);
  t.deepEqual(
    image
      .list()
      .map(({name}) => name)
      .sort(),
    ['b', 'd', 'é.txt'],
  );
  t.deepEqual(image.readFile('É.TXT'), pattern(50_000));
});

test('finds a path in any case, with either slash or by its short name, and says what is there instead', async t => {
  const image = readFatImage((await build(t, {files: {'EFI/Boot/long name.efi': 'hi'}})).path);
  const entry = {name: 'long name.efi', path: 'EFI/Boot/long name.efi', type: 'file', size: 2};
  t.deepEqual(image.list('\\efi\\BOOT\\'), [entry]);
  t.deepEqual(image.list('efi/boot/LONGNA~1.EFI'), [entry]);
  t.deepEqual(image.stat(entry.path), entry);
  t.is(image.stat('absent'), undefined);
  t.throws(() => image.readFile('efi/x'), {
    instanceOf: ImageError,
    message: 'The image has no "efi/x". "EFI" holds "Boot".',
  });
  t.throws(() => image.readFile('efi'), {instanceOf: ImageError, message: /is a folder/});
  t.throws(() => image.readFile(`${entry.path}/x`), {instanceOf: ImageError, message: /is a file/});
});

test('reads through a descriptor and leaves it open', async t => {
  const {path} = await build(t, {files: {a: 'hi'}});
  const fd = openSync(path, 'r');
  unlinkSync(path);
  const image = readFatImage(fd);
  t.is(image.readFile('a').toString(), 'hi');
  image.close();
  t.true(fstatSync(fd).isFile());
  t.throws(() => image.list(), {message: /is closed/});
  closeSync(fd);
});

test('prefers the EFI system partition of a table that sgdisk wrote, and falls back on the backup table', t => {
  const folder = writeFolder(scratch(t), {'disk.img': ''});
  const path = join(folder, 'disk.img');
  truncateSync(path, 8 << 20);
  tool('sgdisk', '-n1:2048:+2M', '-t1:0700', '-n2:8192:+2M', '-t2:ef00', path);
  tool('mkfs.fat', '--offset=2048', '-nDATA', path, '2048');
  tool('mkfs.fat', '--offset=8192', '-nESP', path, '2048');
  t.is(readFatImage(path).label, 'ESP');
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(1, 1024, 1300));
  t.is(readFatImage(path).label, 'ESP');
  writeFileSync(path, bytes.fill(1, bytes.length - 480, bytes.length - 470));
  t.throws(() => readFatImage(path), {instanceOf: ImageError, message: /both copies of its GPT/});
});

test('says what a file that is no FAT image is', t => {
  const folder = writeFolder(scratch(t), {
    empty: '',
    noise: pattern(70_000),
    qcow2: Buffer.from('QFI\xfb', 'latin1'),
  });
  tool('mkfifo', join(folder, 'pipe'));
  const expected = {
    empty: /no FAT volume/,
    noise: /no FAT volume/,
    qcow2: /a qcow2 image/,
    pipe: /not a regular file/,
    absent: /no such file/,
  };
  for (const [name, message] of Object.entries(expected)) {
    t.throws(() => readFatImage(join(folder, name)), {instanceOf: ImageError, message});
  }
});

// The FAT follows the boot sector. A.BIN has clusters 2 to 4, and DIR has 5.
const victim = {
  partition: 'none',
  fat: 16,
  clusterSize: 512,
  size: '2200K',
  files: {'A.BIN': pattern(1500), 'DIR/SUB/B': 'b', 'long name': ''},
};
const setFat = (cluster, value) => bytes => bytes.writeUInt16LE(value, 512 + 2 * cluster);
const setCluster = (name, value) => bytes => bytes.writeUInt16LE(value, bytes.indexOf(name.padEnd(11)) + 26);
// A long name starts at an odd offset, and a search for a UTF-16 string tries only even ones.
const rename = name => bytes =>
  bytes.write(`${name}\0`, bytes.indexOf(Buffer.from('long ', 'utf16le')), 'utf16le');

for (const [title, damage, message] of [
  ["a loop in a file's chain", setFat(3, 2), /"A.BIN" is a loop/],
  ["a loop in a folder's chain", setFat(5, 5), /"DIR" is a loop/],
  ['a chain that ends early', setFat(3, 0xffff), /ends before its 1500 bytes/],
  ['a chain into free space', setFat(3, 0), /not a data cluster/],
  ['a chain past the volume', setFat(3, 0xf000), /not a data cluster/],
  ['a folder inside itself', setCluster('SUB', 5), /holds itself/],
  ['a name of two dots', rename('..'), /impossible name "\.\."/],
  ['a slash in a name', rename('../x'), /impossible name/],
  ['a backslash in a name', rename('a\\b'), /impossible name/],
  ['a FAT too small for its volume', bytes => bytes.writeUInt16LE(1, 22), /contradict/],
]) {
  test(`reports ${title}`, async t => {
    const {path} = await build(t, victim);
    const bytes = readFileSync(path);
    damage(bytes);
    writeFileSync(path, bytes);
    t.throws(() => snapshotImage(path), {instanceOf: ImageError, message});
  });
}

test('reports an image that is cut short', async t => {
  const {path} = await build(t, {});
  truncateSync(path, 2 << 20);
  t.throws(() => readFatImage(path), {instanceOf: ImageError, message: /cut short/});
});

test('uses the short name where the long one does not belong to it', async t => {
  const {path} = await build(t, victim);
  const bytes = readFileSync(path);
  bytes.write('X', bytes.indexOf('LONGNA~1'));
  writeFileSync(path, bytes);
  t.true('XONGNA~1' in snapshotImage(path));
});
