import {copyFileSync, mkdirSync, readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {folder, ovmf} from '../vm/testing/machines.ts';
import {findFirmware} from './firmware.ts';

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
  await refusal('hello', /holds no UEFI firmware volume/);
  await refusal(readFileSync(ovmf('CODE')).subarray(0, 100_000), /cut short/);
  await refusal(readFileSync(ovmf('VARS')), /is a variable store/);
  await refusal(readFileSync(ovmf('CODE')), /No variable store that fits/);
});
