import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {module, project} from '../cli/testing/project.ts';
import {packageRoot} from '../host/package-root.ts';
import {findFirmware} from '../platform/firmware.ts';
import {fileGuids, firmwareWithout} from './testing/firmware-without.ts';

const source = testSource('marker-driver.c');
/** It drives no device. */
const idleDriver = () => compile(source, 'driver', {defines: ['MARK=1', 'STATUS=0']});
const verdicts = ({results}) =>
  Object.fromEntries(results.map(({title, status, message}) => [title, `${status} ${message}`.trim()]));
const shipped = name => join(packageRoot, 'scenarios', name);

test.serial('each build of a comparison skips for what it lacks, by name', async t => {
  const {efirig, results, read} = project(t, {
    'lean.fd': await firmwareWithout(fileGuids.HttpBootDxe, fileGuids.Shell),
    'a.ts': module(`const boots = rig => rig.boot({to: 'early'});
      scenario('option', {needs: ['Ip4Dxe', 'HttpBootDxe']}, boots);
      scenario('call', async rig => { await rig.need('HttpBootDxe'); await boots(rig); });
      // With no TPM its entry point fails, and it is unloaded.
      scenario('there, but not running', {needs: 'Tcg2Dxe'}, boots);`),
    'b.yaml': `name: yaml\nneeds: HttpBootDxe\nboot: early\nsteps: [powerOff]\n---\nname: shell\nsteps: [shell: ver]`,
  });
  const {path} = await findFirmware();
  const {stdout, stderr} = await efirig(
    'compare',
    '--base',
    path,
    '--head',
    'lean.fd',
    'a.ts',
    'b.yaml',
    '--out=out',
  );
  const {base, head} = JSON.parse(read('out/comparison.json'));
  t.deepEqual(
    Object.values(verdicts(results(`out/${base.folder}`))),
    Array(5).fill('passed'),
    stdout + stderr,
  );
  const noHttpBoot = 'skipped This firmware has no HttpBootDxe (build OVMF with NETWORK_HTTP_BOOT_ENABLE)';
  t.deepEqual(verdicts(results(`out/${head.folder}`)), {
    option: noHttpBoot,
    call: noHttpBoot,
    'there, but not running': 'passed',
    yaml: noHttpBoot,
    shell: 'skipped This firmware has no Shell (build OVMF with BUILD_SHELL and without SECURE_BOOT_ENABLE)',
  });

  await efirig('run', shipped('network/edk2-boot.ts'), '--grep', 'http', '--firmware', 'lean.fd');
  t.deepEqual(
    [...new Set(results().results.map(({status, message}) => `${status} ${message}`))],
    [noHttpBoot],
  );
});

test.serial('a given driver counts as present, and fails its scenarios if it is broken', async t => {
  const idle = await idleDriver();
  const {efirig, results} = project(t, {
    'NetworkCommon.efi': idle,
    'UsbMouseDxe.efi': idle,
    'own.yaml': 'name: own\nneeds: UsbMouseDxe\ndrivers: [UsbMouseDxe.efi]\nboot: early\nsteps: [powerOff]',
    'patched.efi': Buffer.concat([idle, Buffer.from('/edk2/Build/X64/DEBUG/UsbCdcEcm.dll\0')]),
  });
  const selection = [shipped('usb-net/drivers.ts'), 'own.yaml', '--grep', 'SNP appears.*(ecm|ncm)|own$'];
  await efirig('run', ...selection, '--driver', 'NetworkCommon.efi', 'patched.efi');
  const [ecm, ncm, own] = results().results;
  t.is(own.status, 'passed');
  t.is(ecm.status, 'failed');
  t.regex(ecm.message, /UsbCdcEcm is there, but the adapter has no Simple Network Protocol/);
  t.like(ncm, {status: 'skipped', message: 'This firmware has no UsbCdcNcm (give --driver UsbCdcNcm.efi)'});
});

test('a misspelt module is refused, not skipped', async t => {
  const {efirig, results} = project(t, {
    'option.ts': module(`scenario('a', {needs: ['HttpBotDxe']}, rig => rig.boot());`),
    'key.yaml': 'name: a\nneeds: HttpBotDxe\nsteps: [reset]',
    'call.ts': module(`scenario('a', rig => rig.need('HttpBotDxe'));`),
  });
  for (const file of ['option.ts', 'key.yaml']) {
    const {exitCode, stderr} = await efirig('list', file);
    t.is(exitCode, 2);
    t.regex(stderr, /"HttpBotDxe"; did you mean "HttpBootDxe"/);
  }
  await efirig('run', 'call.ts');
  t.regex(verdicts(results()).a, /^error .*did you mean "HttpBootDxe"/);
});
