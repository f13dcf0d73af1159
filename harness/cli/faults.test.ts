// What can go wrong around a scenario, each met as a user would meet it.
import test from 'ava';
import {module, project} from './testing/project.ts';

const onLinux = process.platform === 'linux' ? test.serial : test.serial.skip;

onLinux('a QEMU that is killed or stopped, and a guest that outgrows its files (needs /proc)', async t => {
  const prelude = `import * as fs from 'node:fs';
    import {dirname} from 'node:path';
    import {setTimeout as pause} from 'node:timers/promises';
    import {chaosKey, fatDisk, intelHda, usbStorage} from 'efirig';
    const pidOf = async vm => {
      const [{'thread-id': id}] = await vm.qmp.execute('query-cpus-fast');
      return Number(/Tgid:\\s+(\\d+)/.exec(fs.readFileSync('/proc/' + id + '/status', 'utf8'))[1]);
    };
    const fileOf = async (vm, pattern) => pattern.exec(fs.readFileSync('/proc/' + await pidOf(vm) + '/cmdline', 'utf8'))[0];
    const never = new Promise(() => {});`;
  const cases: [body: string, status: string, message: RegExp][] = [
    [
      `const modes = [dirname(dirname(await fileOf(vm, /\\/[^=\\0]*-debug/))), dirname(await fileOf(vm, /\\/[^=\\0]*\\.sock/))];
       assert.deepEqual(modes.map(folder => fs.statSync(folder).mode & 0o777), [0o700, 0o700])`,
      'passed',
      /^$/,
    ],
    [
      `const pid = await pidOf(vm), step = vm.serial.expect('never'); process.kill(pid, 'SIGKILL'); await step`,
      'error',
      /^waiting for "never".*\nQEMU was ended by SIGKILL/,
    ],
    [`process.kill(await pidOf(vm), 'SIGKILL'); await never`, 'error', /^QEMU was ended by SIGKILL/],
    // Again and again, since the end of a hold would undo a signal that came during it.
    [
      `const pid = await pidOf(vm), stop = () => process.kill(pid, 'SIGSTOP'), again = setInterval(stop, 50);
       stop();
       await vm.serial.expect('never', {timeout: '1s'}).finally(() => clearInterval(again))`,
      'error',
      /^waiting for "never".*\nQEMU was stopped by a signal/,
    ],
    [
      `await vm.serial.send('echo ASSERT A.c(12): Size\\r'); await never`,
      'failed',
      /^The firmware hit an ASSERT/,
    ],
    // A real guest needs a minute for this much, since QEMU writes each byte by itself.
    [
      `const file = await fileOf(vm, /\\/[^=\\0]*-debug/);
       fs.appendFileSync(file, Buffer.alloc(34 * 2 ** 20, 'x'.repeat(999) + '\\n'));
       try { await vm.serial.expect('never'); } finally { while (fs.statSync(file).size > 0) await pause(20); }`,
      'failed',
      /^waiting for "never".*\nThe guest printed more than 32 MB on one port/,
    ],
    [
      `const other = await rig.boot({to: 'early', devices: [usbStorage({disk: fatDisk()})]});
       const record = Buffer.alloc(4096);
       record.writeUInt32LE(record.length - 16, 8);
       fs.writeFileSync(await fileOf(other, /\\/[^=\\0]*\\.pcap/), Buffer.concat([Buffer.alloc(24), ...Array(65 * 256).fill(record)]));
       await other.serial.expect('never')`,
      'error',
      /usb-storage-1\.pcap has passed 64 MB/,
    ],
    // A machine that records sound is not held while we are away.
    [
      `const when = ({endpoint}) => endpoint === 0x85 && !Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3000);
       const devices = [intelHda(), chaosKey({faults: [{when, action: 'stall'}]})];
       const usb = await (await rig.boot({to: 'probe', policy: 'connect-all', devices})).uefi.find('UsbIo');
       const {status} = await usb.usbBulkTransfer({deviceEndpoint: 0x85, dataLength: 64, timeout: 400});
       assert.equal(status, 'EFI_SUCCESS')`,
      'error',
      /EFI_TIMEOUT.*no fault of the firmware: efirig did not run for .*gave up a USB transfer/s,
    ],
  ];
  const scenarios = cases.map(
    ([body], index) => `scenario('${index}', async rig => { const vm = await rig.boot(); ${body}; });`,
  );
  const {efirig, results, leftovers} = project(t, {'a.ts': module([prelude, ...scenarios].join('\n'))});
  const last = cases.length - 1;
  const {exitCode} = await efirig('run', 'a.ts', '--jobs', '4', '--grep', `^(?!${last})\\d$`);
  // Alone, since its machine is not held either while the others' floods keep us busy.
  await efirig('run', 'a.ts', '--grep', `^${last}$`, '--out', 'last');
  const all = [...results().results, ...results('last').results];
  for (const [index, [body, status, message]] of cases.entries()) {
    const result = all[index];
    t.is(result.status, status, `${body}: ${result.message}`);
    t.regex(result.message, message);
  }
  t.deepEqual([exitCode, await leftovers()], [2, []]);
});
