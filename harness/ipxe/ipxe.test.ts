import test from 'ava';
import {fatDisk} from '../devices/disk.ts';
import {usbStorage} from '../devices/storage.ts';
import {systemIpxe} from '../platform/ipxe-files.ts';
import {defaultPlatform} from '../platform/platforms.ts';
import {boot} from '../vm/boot.ts';

test('results, skips and refusals at a real prompt, and after a reset', async t => {
  t.timeout(300_000);
  const disk = fatDisk({
    files: {'EFI/BOOT/BOOTX64.EFI': {from: systemIpxe('ipxe.efi', defaultPlatform) ?? 'no ipxe.efi'}},
  });
  const vm = await boot({to: 'power-on', devices: [usbStorage({disk, bootIndex: 0})]});
  t.teardown(() => vm.stop());
  const {ipxe} = vm;

  t.deepEqual(await Promise.all(['echo one', 'echo -n two', ''].map(line => ipxe.run(line))), [
    'one',
    'two',
    '',
  ]);
  t.is(await ipxe.run('iseq 1 2 || echo @0@ && echo iPXE'), '@0@\niPXE');
  const longest = 'x'.repeat(219);
  t.is(await ipxe.run(`echo ${longest}`), longest);
  await t.throwsAsync(ipxe.run(`echo ${longest}x`), {name: 'InputError', message: /at most 224 characters/});
  await t.throwsAsync(ipxe.run('echo a\necho b'), {name: 'InputError', message: /one line/});

  const failure = await t.throwsAsync(ipxe.run('imgfetch file:absent'), {name: 'FirmwareFailure'});
  t.regex(failure.message, new RegExp(`error 0x0?${ipxe.lastError?.toString(16)}.*Could not`, 's'));
  await t.throwsAsync(ipxe.run('echo', {status: 'failure'}), {message: /was to fail/});
  t.is(ipxe.lastError, 0);

  const skip = {name: 'Skip', message: /no "fcstat" command/};
  await t.throwsAsync(ipxe.run('fcstat now', {status: 'any'}), skip);
  await t.throwsAsync(ipxe.start('fcstat'), skip);
  await t.throwsAsync(ipxe.script('echo first\nfcstat\n'), skip);
  await t.throwsAsync(ipxe.run('dchp'), {name: 'InputError', message: /did you mean "dhcp"/});
  await t.throwsAsync(ipxe.finish(), {name: 'InputError', message: /start\(\)/});
  await t.throwsAsync(ipxe.load('a b', 'text'), {name: 'InputError', message: /plain file name/});
  await t.throwsAsync(ipxe.load('a', {from: 'absent.bin'}), {name: 'InputError', message: /absent\.bin/});
  t.is(await ipxe.script(`${'# filler\r\n'.repeat(1000)}echo the end`), 'the end');

  await ipxe.run('set kept yes');
  await vm.reset({to: 'power-on'});
  // biome-ignore lint/suspicious/noTemplateCurlyInString: iPXE expands it
  t.is(await ipxe.run('echo [${kept}]'), '[]');
});
