import {chmodSync, copyFileSync, mkdirSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {writeFatImage} from '../../images/disk-image.ts';
import {
  boot,
  cdrom,
  diskImage,
  fatDisk,
  qemuDevice,
  usbKeyboard,
  usbMouse,
  usbStorage,
  vga,
  virtioBlk,
  virtioScsi,
} from '../index.ts';
import {booted, folder, ovmf} from './testing/machines.ts';

test.serial('awkward paths work, and neither firmware nor disk images are written', async t => {
  const root = join(folder(t), 'a, b=c', 'größe 日本');
  mkdirSync(join(root, 'cd'), {recursive: true});
  const [firmware, vars, raw, qcow2, iso] = ['code,1.fd', 'vars,1.fd', 'a,b.img', 'a,b.qcow2', 'a,b.iso'].map(
    name => join(root, name),
  );
  copyFileSync(ovmf('CODE'), firmware);
  copyFileSync(ovmf('VARS'), vars);
  const volume = (label: string, path: string) =>
    writeFatImage({label, partition: 'none', size: '2M', files: {'in.txt': label}}, path, root);
  await volume('QCOW', raw);
  await execa('qemu-img', ['convert', '-O', 'qcow2', raw, qcow2]);
  await volume('RAW', raw);
  await volume('DISC', join(root, 'cd/efi.img'));
  await execa('xorriso', ['-as', 'mkisofs', '-e', 'efi.img', '-no-emul-boot', '-o', iso, join(root, 'cd')]);
  const files = [firmware, vars, raw, qcow2, iso];
  for (const file of files) chmodSync(file, 0o444);
  const before = files.map(file => readFileSync(file));

  const devices = [
    virtioBlk({disk: diskImage(raw)}),
    virtioScsi({disk: diskImage(qcow2)}),
    cdrom({disk: diskImage(iso)}),
    usbKeyboard(),
    vga(),
  ];
  const vm = await booted(t, {firmware, vars, devices, artifactsDir: join(root, 'logs')});
  await vm.shell.run('set stored yes');
  for (const label of ['RAW', 'QCOW']) {
    const mapping = await vm.shell.volume(label);
    await vm.shell.run(`cp ${mapping}\\in.txt ${mapping}\\out.txt`);
    t.regex(await vm.shell.run(`type ${mapping}\\out.txt`), new RegExp(label));
  }
  t.regex(await vm.shell.run(`type ${await vm.shell.volume('DISC')}\\in.txt`), /DISC/);
  t.is(readFileSync(await vm.screenshot('shell')).toString('latin1', 1, 4), 'PNG');
  await vm.stop();

  t.true(files.every((file, index) => readFileSync(file).equals(before[index])));
  t.true(readFileSync(join(root, 'logs/serial.raw')).includes('\x1b['));
  t.is(readFileSync(join(root, 'logs/serial.log'), 'utf8'), vm.serial.text);
});

test.serial('a long line loses no key, on the serial port or the USB keyboard', async t => {
  const vm = await booted(t, {devices: [usbKeyboard()]});
  const line = (length: number) =>
    Array.from({length}, (_, index) => 'aB3_zZ9+'[(index * index) % 7]).join('');
  // Often enough that the line also wraps at the bottom of the screen.
  for (let round = 0; round < 2; round++) t.is(await vm.shell.run(`echo ${line(700)}`), line(700));
  await vm.keyboard.type(`set -v typed ${line(100)}\n`);
  t.is(await vm.shell.run('echo %typed%'), line(100));
});

test.serial('a mistake with devices is refused by name, and the machine goes on', async t => {
  const vm = await booted(t);
  const disk = fatDisk({label: 'ONE'});
  const stick = usbStorage({disk});
  await vm.plug(stick);
  await t.throwsAsync(vm.plug(stick), {message: /in the machine already/});
  await t.throwsAsync(vm.plug(usbStorage({disk})), {message: /in another device/});
  await t.throwsAsync(vm.plug(virtioBlk({disk})), {message: /Only USB devices/});
  await t.throwsAsync(vm.unplug(usbMouse()), {message: /not plugged/});
  await t.throwsAsync(vm.plug(qemuDevice('usb-nonesuch')), {message: /usb-nonesuch/});
  await t.throwsAsync(vm.keyboard.type('a'), {message: /no USB keyboard/});
  await t.throwsAsync(vm.screenshot(), {message: /no display/});
  await vm.plug(usbMouse());
  t.is(await vm.shell.volume('ONE'), 'FS0:');
  await vm.powerOff();
  await t.throwsAsync(vm.shell.run('ver'), {message: /power has been cut/});
});

test.serial("a QEMU that will not start gives QEMU's own words", async t => {
  await t.throwsAsync(boot({qemuArgs: ['-nonesuch']}), {
    name: 'HostError',
    message: /-nonesuch: invalid option/,
  });
});

test.serial('a Secure Boot build gets SMM', async t => {
  const vm = await booted(t, {firmware: ovmf('CODE_4M.secboot')});
  t.regex(await vm.shell.run('dmpstore SetupMode'), /DataSize = 0x01/);
});

test.serial('an SMM build that no descriptor describes works too', async t => {
  const firmware = join(folder(t), 'mine.fd');
  writeFileSync(
    firmware,
    Buffer.concat(['VARS_4M', 'CODE_4M.secboot'].map(name => readFileSync(ovmf(name)))),
  );
  const vm = await booted(t, {firmware});
  t.regex(await vm.shell.run('dmpstore SetupMode'), /DataSize = 0x01/);
});

test.serial('firmware that will not run its shell says so at once', async t => {
  await t.throwsAsync(boot({firmware: ovmf('CODE_4M.ms'), vars: ovmf('VARS_4M.ms')}), {
    name: 'InputError',
    message: /would not run its UEFI shell.*Secure Boot/,
  });
});

test.serial('no output is lost while this process is busy', async t => {
  const vm = await booted(t);
  const whole = await vm.shell.run('help');
  const listed = vm.shell.run('help');
  await vm.serial.expect('alias');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  t.is(await listed, whole);
});
