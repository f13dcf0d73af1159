import {symlinkSync, truncateSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {buildTree} from './file-tree.ts';
import {ImageError} from './image-error.ts';
import {build, scratch, tool, writeFolder} from './testing/workbench.ts';

function paths(folder) {
  return [...folder.children.values()]
    .flatMap(node =>
      node.type === 'file' ? [`${node.path} ${node.size}`] : [`${node.path}/`, ...paths(node)],
    )
    .sort();
}

test('takes either slash, empty folders, text and bytes', t => {
  const root = buildTree({'\\EFI\\a': 'é', './EFI//b': Uint8Array.of(1), 'empty/': ''}, '/');
  t.deepEqual(paths(root), ['EFI/', 'EFI/a 2', 'EFI/b 1', 'empty/']);
});

test('copies folders whole, merges them, and follows links', t => {
  const base = writeFolder(scratch(t), {'esp/EFI/a': 'aa', 'esp/empty/': '', 'other/b': 'bbb'});
  symlinkSync('../other/b', join(base, 'esp/file-link'));
  symlinkSync('../other', join(base, 'esp/folder-link'));
  const root = buildTree({'/': {from: 'esp'}, EFI: {from: 'other'}, 'EFI/c': {from: 'other/b'}}, base);
  t.deepEqual(paths(root), [
    'EFI/',
    'EFI/a 2',
    'EFI/b 3',
    'EFI/c 3',
    'empty/',
    'file-link 3',
    'folder-link/',
    'folder-link/b 3',
  ]);
});

for (const [title, prepare, message] of [
  ['a link to a folder above', path => symlinkSync('.', path), /odd" is a link loop/],
  ['a link to itself', path => symlinkSync('odd', path), /odd": too many symbolic links/],
  ['a dangling link', path => symlinkSync('absent', path), /odd": no such file/],
  ['a pipe', path => tool('mkfifo', path), /odd" is a device, a pipe or a socket/],
  ['a backslash in a name', path => writeFolder(path, {'a\\b': ''}), /"odd\/a\\b".*may not contain "\\"/],
  [
    'a file of 4 GiB',
    path => truncateSync(join(writeFolder(path, {big: ''}), 'big'), 2 ** 32),
    /"odd\/big" is 4G/,
  ],
]) {
  test(`refuses ${title} by name`, t => {
    const base = scratch(t);
    prepare(join(base, 'odd'));
    t.throws(() => buildTree({'': {from: '.'}}, base), {instanceOf: ImageError, message});
  });
}

for (const [files, message] of [
  [{'d/a.txt': '', 'd/A.TXT': ''}, /"d\/a.txt" and "d\/A.TXT" differ only in case/],
  [{'EFI/a': '', 'efi/b': ''}, /"EFI" and "efi" differ only in case/],
  [{é: '', É: ''}, /differ only in case/],
  [{'d/a': '', 'd\\a': ''}, /"d\/a" is given twice/],
  [{a: '', 'a/b': ''}, /"a" is both a file and a folder/],
  [{'what?': ''}, /"what\?": a name may not contain "\?"/],
  [{'a\x1b[2J': ''}, /"a\\u001b\[2J"/],
  [{'\ud800': ''}, /may not contain "\\ud800"/],
  [{'name.': ''}, /end in a dot/],
  [{'../up': ''}, /cannot hold "\.\."/],
  [{' name': ''}, /start with a space/],
  [{['x'.repeat(256)]: ''}, /at most 255 characters/],
  [{['d/'.repeat(1100)]: ''}, /at most 2048 characters/],
  [{'d/': 'text'}, /"d\/" names a folder/],
  [{'': 'text'}, /"" names a folder/],
  [{a: 1}, /content of "a" must be/],
  [{a: {form: 'b'}}, /content of "a" must be/],
  [['a'], /must map paths to contents/],
]) {
  test(`refuses ${JSON.stringify(files).slice(0, 40)}`, t => {
    t.throws(() => buildTree(files, '/'), {instanceOf: ImageError, message});
  });
}

test('refuses labels that FAT cannot hold', async t => {
  for (const label of ['TWELVE CHARS', 'A.B', 'É', ' A', 'NO NAME', 7]) {
    await t.throwsAsync(build(t, {label}), {instanceOf: ImageError, message: /cannot hold the label/});
  }
});
