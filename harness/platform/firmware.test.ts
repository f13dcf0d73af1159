import {copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {peMachines} from '../../images/pe.ts';
import {aavmf, folder, ovmf, unpaddedAavmf} from '../vm/testing/machines.ts';
import {aarch64} from './aarch64.ts';
import {type FirmwareChoice, findFirmware} from './firmware.ts';

test("the system's firmware is one without SMM or enrolled keys", async t => {
  const {path, varsPath, requiresSmm} = await findFirmware();
  t.deepEqual([path, varsPath, requiresSmm], [ovmf('CODE_4M'), ovmf('VARS_4M'), false]);
});

for (const [code, wrong, matching] of [
  ['CODE_4M', 'VARS', 'VARS_4M'],
  ['CODE', 'VARS_4M', 'VARS'],
]) {
  test(`${code} with ${wrong} is refused, and the matching file is named`, async t => {
    const error = await t.throwsAsync(findFirmware({firmware: ovmf(code), vars: ovmf(wrong)}), {
      name: 'InputError',
    });
    t.true(error.message.endsWith(`Use ${ovmf(matching)}.`), error.message);
  });
}

test('a joined image is split into its halves', async t => {
  const {code, vars} = await findFirmware({firmware: '/usr/share/ovmf/OVMF.fd'});
  t.true(Buffer.concat([vars, code]).equals(readFileSync('/usr/share/ovmf/OVMF.fd')));
  t.is(vars.length, 128 * 1024);
});

test('a Build tree is searched from any level, and two builds are told apart', async t => {
  const root = folder(t);
  const addBuild = (target: string) => {
    const fv = join(root, 'Build/OvmfX64', target, 'FV');
    mkdirSync(fv, {recursive: true});
    for (const half of ['CODE', 'VARS']) copyFileSync(ovmf(`${half}_4M`), join(fv, `OVMF_${half}.fd`));
    return fv;
  };
  const fv = addBuild('DEBUG_GCC');
  for (const level of ['', 'Build', 'Build/OvmfX64', 'Build/OvmfX64/DEBUG_GCC']) {
    const {path, varsPath} = await findFirmware({firmware: join(root, level)});
    t.deepEqual([path, varsPath], [join(fv, 'OVMF_CODE.fd'), join(fv, 'OVMF_VARS.fd')]);
  }
  addBuild('RELEASE_GCC');
  await t.throwsAsync(findFirmware({firmware: root}), {message: /several builds.*DEBUG_GCC.*RELEASE_GCC/s});
});

test('a file that is no firmware is refused with the cause', async t => {
  const root = folder(t);
  const refusal = async (content: string | Buffer | undefined, message: RegExp) => {
    const firmware = join(root, content === undefined ? 'missing.fd' : 'given.fd');
    if (content !== undefined) writeFileSync(firmware, content);
    await t.throwsAsync(findFirmware({firmware}), {name: 'InputError', message});
  };
  await refusal(undefined, /no such file/);
  await refusal('hello', /is the text "hello", not UEFI firmware/);
  await refusal(readFileSync(ovmf('CODE')).subarray(0, 100_000), /cut short/);
  await refusal(readFileSync(ovmf('VARS')), /is a variable store/);
  await refusal(readFileSync(ovmf('CODE')), /No variable store that fits/);
});

test('a qcow2 pair gives the bytes of the raw one, however it is stored', async t => {
  const root = folder(t);
  const raw = await findFirmware();
  const firmware = join(root, 'OVMF_CODE_4M.qcow2');
  const convert = (...flags) => execa('qemu-img', ['convert', '-O', 'qcow2', ...flags]);
  for (const flags of [['-c'], ['-o', 'compat=0.10'], ['-o', 'cluster_size=4096', '-S', '4096']]) {
    await convert(...flags, raw.path, firmware);
    await convert(...flags, raw.varsPath, join(root, 'OVMF_VARS_4M.qcow2'));
    const {code, vars, sha256} = await findFirmware({firmware});
    t.true(code.equals(raw.code) && vars.equals(raw.vars), flags.join(' '));
    t.is(sha256, raw.sha256);
  }
  writeFileSync(firmware, readFileSync(firmware).subarray(0, 100_000));
  await t.throwsAsync(findFirmware({firmware}), {name: 'InputError', message: /qcow2.*cut short/});
  await convert('-B', raw.path, '-F', 'raw', raw.path, firmware);
  await t.throwsAsync(findFirmware({firmware}), {name: 'InputError', message: /has a backing file/});
});

test('AAVMF is the same padded, unpadded and as qcow2, and starts from a store that is formatted as by edk2', async t => {
  const system = await findFirmware({arch: 'aarch64'});
  t.is(system.platform, aarch64);
  const qcow2 = join(folder(t), 'code.qcow2');
  await execa('qemu-img', ['convert', '-O', 'qcow2', system.path, qcow2]);
  for (const firmware of [unpaddedAavmf, qcow2]) {
    const {platform, code, vars} = await findFirmware({firmware});
    t.true(platform === aarch64 && code.equals(system.code) && vars.equals(system.vars), firmware);
  }
  const {vars: enrolled} = await findFirmware({firmware: unpaddedAavmf, vars: aavmf('VARS.ms')});
  t.false(enrolled.equals(system.vars));
  // But for the attributes, checksum and block map, in which a store that the firmware formats differs from a built one.
  const headers = (store: Buffer) => [store.toString('hex', 0, 44), store.toString('hex', 72, 100)];
  t.deepEqual(headers(system.vars), headers(enrolled));
  const workingBlock = (store: Buffer) => store.toString('hex', 2 ** 18, 2 ** 18 + 32);
  t.is(workingBlock(system.vars), workingBlock(enrolled));
});

test('--arch chooses between the builds of one tree', async t => {
  const firmware = folder(t);
  const add = (path: string, source: string) => {
    mkdirSync(join(firmware, path, '..'), {recursive: true});
    copyFileSync(source, join(firmware, path));
    return join(firmware, path);
  };
  const arm = add('ArmVirtQemu-AArch64/DEBUG_GCC/FV/QEMU_EFI.fd', unpaddedAavmf);
  t.is((await findFirmware({firmware})).path, arm);
  await t.throwsAsync(findFirmware({firmware, arch: 'x86_64'}), {
    message: /for aarch64, but --arch asks for x86_64/,
  });
  const joined = add('OvmfX64/DEBUG_GCC/FV/OVMF.fd', '/usr/share/ovmf/OVMF.fd');
  t.is((await findFirmware({firmware})).path, joined);
  t.is((await findFirmware({firmware, arch: 'aarch64'})).path, arm);
});

test('a store of the other family, a cut-off image and one for a third processor are named as such', async t => {
  const refusal = (choice: FirmwareChoice, message: RegExp) =>
    t.throwsAsync(findFirmware(choice), {name: 'InputError', message});
  for (const vars of [aavmf('VARS'), aavmf('VARS.ms')])
    await refusal({vars}, /store of AAVMF, but .* is OVMF\. Give .*OVMF_VARS_4M\.fd .* --arch aarch64/);
  await refusal(
    {firmware: unpaddedAavmf, vars: ovmf('VARS_4M')},
    /store of OVMF, but .* is AAVMF.* --arch x86_64/,
  );
  await refusal({firmware: aavmf('VARS')}, /is blank.* Give it as --vars/);

  const firmware = join(folder(t), 'QEMU_EFI.fd');
  const image = readFileSync(unpaddedAavmf);
  writeFileSync(firmware, image.subarray(0, 2 ** 20));
  await refusal({firmware}, /is cut short/);
  image.writeUInt16LE(peMachines.ARM, image.indexOf('\x12VZ', 0, 'latin1') + 3);
  writeFileSync(firmware, image);
  await refusal({firmware}, /is UEFI firmware for ARM, not UEFI firmware for X64 or AArch64/);
});

test.serial(
  "firmware is found under QEMU's own prefix, by the first descriptor that fits the board and is not for Secure Boot",
  async t => {
    const root = folder(t);
    const share = join(root, 'store/share/qemu');
    for (const each of [join(share, 'firmware'), join(root, 'store/bin')]) mkdirSync(each, {recursive: true});
    writeFileSync(join(root, 'store/bin/qemu'), '');
    symlinkSync(join(root, 'store/bin/qemu'), join(root, 'qemu'));
    const describe = (name, machine, features: string[] = []) => {
      const [executable, template] = ['CODE', 'VARS'].map(half => {
        copyFileSync(ovmf(half), join(share, `${name}-${half}.fd`));
        return {filename: join(share, `${name}-${half}.fd`), format: 'raw'};
      });
      const descriptor = {
        'interface-types': ['uefi'],
        mapping: {device: 'flash', executable, 'nvram-template': template},
        targets: [{architecture: 'x86_64', machines: [machine]}],
        features,
      };
      writeFileSync(join(share, 'firmware', `${name}.json`), JSON.stringify(descriptor));
      return executable.filename;
    };
    describe('00-other', 'pc-i440fx-*');
    describe('00-without-shell', 'pc-q35-*', ['secure-boot']);
    const wanted = describe('01-ours', 'pc-q35-*');
    const {env} = process;
    process.env = {...env, EFIRIG_QEMU: join(root, 'qemu')};
    t.teardown(() => {
      process.env = env;
    });
    t.is((await findFirmware()).path, wanted);
  },
);
