import {copyFileSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {temporaryFolder} from '../host/temporary.ts';
import {findQemu, qemuDataFile} from '../qemu/binary.ts';
import {findIpxe, kindOfIpxe, systemIpxe} from './ipxe-files.ts';
import {x86} from './x86.ts';

const qemu = await findQemu({platform: x86});

test('a build is told by its content', async t => {
  const folder = temporaryFolder();
  const builds = [
    systemIpxe('ipxe.efi', x86),
    systemIpxe('snponly.efi', x86),
    await qemuDataFile(qemu, 'efi-e1000.rom'),
  ];
  const kinds = builds.map((path = '', index) => {
    copyFileSync(path, join(folder, `${index}.bin`));
    return kindOfIpxe(join(folder, `${index}.bin`));
  });
  t.deepEqual(kinds, ['ipxe.efi', 'snponly.efi', 'rom']);
});

test('a ROM that could not drive the e1000 is refused', async t => {
  const refused = (path: string, message: RegExp) =>
    t.throwsAsync(findIpxe(path, x86), {name: 'InputError', message});
  await refused(await qemuDataFile(qemu, 'pxe-e1000.rom'), /no whole EFI image.*8086100e\.efirom/);
  await refused(await qemuDataFile(qemu, 'efi-virtio.rom'), /device 1af4:10.., not of the e1000/);
  const rom = readFileSync(await qemuDataFile(qemu, 'efi-e1000.rom'));
  const cut = join(temporaryFolder(), 'cut.rom');
  for (const length of [2, 30, rom.length / 2]) {
    writeFileSync(cut, rom.subarray(0, length));
    await refused(cut, /no whole EFI image/);
  }
});
