import {mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {inspectImage} from './overlay.ts';

test('a qcow2 disk image is refused if it is cut off, however it is stored', async t => {
  const folder = mkdtempSync(join(tmpdir(), 'overlay-'));
  t.teardown(() => rmSync(folder, {recursive: true}));
  const [raw, path] = ['/usr/share/ovmf/OVMF.fd', join(folder, 'a.qcow2')];
  for (const flags of [[], ['-c'], ['-o', 'compat=0.10,cluster_size=4096']]) {
    await execa('qemu-img', ['convert', '-O', 'qcow2', ...flags, raw, path]);
    t.deepEqual(await inspectImage(path), {format: 'qcow2', size: readFileSync(raw).length});
    const whole = readFileSync(path);
    for (const length of [10, 1000, whole.length >> 1]) {
      writeFileSync(path, whole.subarray(0, length));
      await t.throwsAsync(inspectImage(path), {message: new RegExp(`cut off after ${length} bytes`)});
    }
  }
  await execa('qemu-img', ['create', '-f', 'qcow2', path, '10G']);
  t.is((await inspectImage(path)).size, 10 * 2 ** 30);
});
