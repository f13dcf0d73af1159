import {copyFileSync, mkdirSync, readdirSync, symlinkSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {project} from '../cli/testing/project.ts';

const modules = 'lib/x86_64-linux-gnu/qemu';

/** Debian's QEMU, which looks for its modules relative to itself, installed anew without one of them. */
function withoutUsbRedir(prefix: string): string {
  for (const folder of ['bin', modules]) mkdirSync(join(prefix, folder), {recursive: true});
  symlinkSync('/usr/share', join(prefix, 'share'));
  for (const name of readdirSync(join('/usr', modules)).filter(name => name !== 'hw-usb-redirect.so'))
    symlinkSync(join('/usr', modules, name), join(prefix, modules, name));
  copyFileSync('/usr/bin/qemu-system-x86_64', join(prefix, 'bin/qemu'));
  return join(prefix, 'bin/qemu');
}

const scenarios = `import {chaosKey, qemuDevice, scenario} from 'efirig';
scenario('at power-on', rig => rig.boot({to: 'early', cold: true, devices: [chaosKey()]}));
scenario('plugged in', async rig => (await rig.boot({to: 'power-on', cold: true})).plug(chaosKey()));
scenario('misspelt', rig => rig.boot({to: 'early', devices: [qemuDevice('usb-tablett')]}));`;

test('a QEMU without usb-redir skips what needs it, and doctor says so, with the package', async t => {
  const {dir, shell, results} = project(t, {'a.ts': scenarios});
  const chosen = `export EFIRIG_QEMU='${withoutUsbRedir(join(dir, 'usr'))}'`;
  const missing =
    /has no usb-redir device.*USB device that is written in TypeScript.*qemu-hw-usb-redirect \(Arch/;

  const doctor = await shell(`${chosen}; efirig doctor`);
  t.regex(doctor.stdout, missing);
  t.deepEqual([doctor.stdout.match(/^note +Devices/gm)?.length, doctor.exitCode], [1, 0]);

  await shell(`${chosen}; efirig run a.ts`);
  const cases = results().results;
  t.deepEqual(
    cases.map(({status}) => status),
    ['skipped', 'skipped', 'error'],
  );
  for (const {message} of cases.slice(0, 2)) t.regex(message, missing);
});
