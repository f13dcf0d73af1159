import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {gzipSync} from 'node:zlib';
import test from 'ava';
import {writeFatImage} from '../../images/disk-image.ts';
import {project} from '../cli/testing/project.ts';
import {boot, fatDisk, usbStorage} from '../index.ts';
import {guestProgram} from '../uefi/probe/programs.ts';

const loader = guestProgram('probe.efi');
const foreign = Buffer.from(loader);
foreign.writeUInt16LE(0xaa64, loader.readUInt32LE(0x3c) + 4);
const files = {
  'pointer.efi': 'version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n',
  'foreign.efi': foreign,
  'cut.efi': loader.subarray(0, 5000),
  'packed.efi': gzipSync(loader),
  'page.efi': '<!DOCTYPE html><title>Sign in</title>',
  'sound.efi': loader,
};

const stick = (content: string, more = ''): string =>
  `{type: usb-storage, ${more} files: {EFI/BOOT/BOOTX64.EFI: ${content}}}`;
const booting = (content: string): string => `boot: power-on\ndevices: [${stick(content, 'bootIndex: 0,')}]`;
const tools = `devices: [{type: usb-storage, files: {foreign.efi: {from: foreign.efi}, cut.efi: {from: cut.efi}}}]`;
const served = (options: string): string =>
  `boot: power-on\npolicy: fast-boot\nnetwork: {${options}, files: {a.efi: {from: page.efi}}}\ndevices: [{type: virtio-net, bootIndex: 0}]`;
const welcome = 'steps: [{expect: Welcome}]';

/** A name, a scenario, its status, and its message. */
const cases: [string, string, string, RegExp][] = [
  [
    'from is forgotten',
    `${booting('build/loader.efi')}\n${welcome}`,
    'error',
    /^The file "EFI\/BOOT\/BOOTX64.EFI" on the usb-storage is the text "build\/loader.efi", .*\{from: "build\/loader.efi"\}/,
  ],
  [
    'a known issue does not hide a pointer',
    `knownIssue: {ref: x, match: nothing to boot}\n${booting('{from: pointer.efi}')}\n${welcome}`,
    'error',
    /^The file .*pointer\.efi", is a Git LFS pointer.*git lfs pull/,
  ],
  [
    'named by a boot option',
    `boot: power-on
devices: [{type: usb-storage, files: {a/b.efi: {from: packed.efi}}}]
nvram: {boot: [{description: Mine, file: A/B.EFI}]}
${welcome}`,
    'error',
    /^The file "a\/b.efi" .* is a gzip archive/,
  ],
  [
    "only the other processor's loader",
    `boot: power-on\ndevices: [{type: usb-storage, bootIndex: 0, files: {EFI/BOOT/BOOTAA64.EFI: x}}]\n${welcome}`,
    'error',
    /^The disk in the usb-storage has EFI\/BOOT\/BOOTAA64.EFI.* starts EFI\/BOOT\/BOOTX64.EFI.* --arch aarch64/,
  ],
  [
    'too few clusters',
    `boot: power-on\ndevices: [{type: usb-storage, bootIndex: 0, image: small.img}]\n${welcome}`,
    'error',
    /^The disk in the usb-storage .*small\.img.* too few clusters for FAT32/,
  ],
  [
    'run in the shell',
    `${tools}\nsteps: [{shell: 'fs0:\\foreign -v'}]`,
    'error',
    /^The file .* for AArch64, not/,
  ],
  [
    'loaded in the shell',
    `${tools}\nsteps: [{shell: 'load fs0:cut.efi'}]`,
    'error',
    /^The file .* cut off after 5000/,
  ],
  [
    'served by TFTP',
    `${served('bootFile: a.efi')}\n${welcome}`,
    'error',
    /^The file "a.efi" .* an HTML page/,
  ],
  [
    'the refusal is expected',
    `${booting('{from: cut.efi}')}\nsteps: [{expect: 'failed to load'}]`,
    'passed',
    /^$/,
  ],
  [
    'a failure after the expected refusal',
    `${booting('{from: cut.efi}')}\nsteps: [{expect: 'failed to load'}, {expect: Welcome}]`,
    'failed',
    /^Note: .* cut off/m,
  ],
  [
    'a script is no bad loader',
    `devices: [{type: usb-storage, files: {s.nsh: "@echo -off\\nfs0:x.efi", x.efi: text}}]\nsteps: [{shell: 'fs0:s.nsh'}]`,
    'failed',
    /^(?!.*The file "s\.nsh")/s,
  ],
  ['another command fails', `${tools}\nsteps: [{shell: 'ls fs0:\\absent'}]`, 'failed', /^(?!.*foreign)/s],
  [
    'the refusal has another status than the expected one',
    `${tools}\nsteps: [{shell: 'fs0:\\foreign', status: EFI_TIMEOUT}]`,
    'failed',
    /^Note: .* for AArch64/m,
  ],
];

test('a file that is no loader is named, and makes an error only of the failure that it caused', async t => {
  const yaml = cases.map(([name, scenario]) => `name: ${name}\n${scenario}\n`).join('---\n');
  const {dir, efirig, results} = project(t, {...files, 'a.yaml': yaml});
  const small = join(dir, 'small.img');
  const onDisk = {'EFI/BOOT/BOOTX64.EFI': loader};
  await writeFatImage({files: onDisk, fat: 32, partition: 'none', clusterSize: 512}, small, dir);
  const image = readFileSync(small);
  // BPB_TotSec32, as mkfs.fat -F 32 leaves it on 32 MB.
  image.writeUInt32LE(65_536, 32);
  writeFileSync(small, image);

  const {stderr} = await efirig('run', 'a.yaml');
  t.is(results().results.length, cases.length, stderr);
  for (const [index, {status, message}] of results().results.entries()) {
    const [name, , wantedStatus, wantedMessage] = cases[index];
    t.is(status, wantedStatus, `${name}: ${message}`);
    t.regex(message, wantedMessage, name);
  }
});

test('outside the runner the error itself names the file', async t => {
  const vm = await boot({devices: [usbStorage({disk: fatDisk({files: {'a.efi': foreign}})})]});
  t.teardown(() => vm.stop());
  await t.throwsAsync(vm.shell.run('fs0:a.efi'), {message: /^The file "a.efi" .* for AArch64/m});
});
