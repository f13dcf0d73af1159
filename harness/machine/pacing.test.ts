import {readFileSync} from 'node:fs';
import {getPriority} from 'node:os';
import test from 'ava';
import {execaSync} from 'execa';
import {chaosKey, network, usbDevice, virtioNet} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

const block = (ms: number) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
/** As Ctrl-Z and "fg" would. It returns only after both. */
const suspend = (ms: number) =>
  void execaSync('sh', ['-c', `kill -STOP ${process.pid}; sleep ${ms / 1000}; kill -CONT ${process.pid}`]);

test.serial("neither the guest's time-outs nor a step's run out while this process is away", async t => {
  const absences = [block, suspend];
  const device = usbDevice({
    speed: 'high',
    interfaces: [{class: 0xff, endpoints: [{address: 0x81, type: 'bulk', maxPacketSize: 512}]}],
    onIn() {
      absences.shift()?.(2000);
      return Uint8Array.of(7);
    },
  });
  const vm = await booted(t, {to: 'probe', policy: 'connect-all', devices: [device]});
  const usb = await vm.uefi.find('UsbIo');
  for (const _ of [...absences]) {
    const [{status}] = await Promise.all([
      usb.usbBulkTransfer({deviceEndpoint: 0x81, dataLength: 512, timeout: 1000}),
      device.expectTransfer({endpoint: 0x81, outcome: 'ok'}, {timeout: '1s'}),
    ]);
    t.is(status, 'EFI_SUCCESS');
  }
  t.deepEqual(absences, []);
});

test.serial('the guest does not give up on an ARP reply that this process is late with', async t => {
  let requests = 0;
  const change = () => void (++requests === 1 && block(2500));
  const lan = network({faults: [{when: {arp: {operation: 'request', targetIp: '192.0.2.1'}}, change}]});
  const vm = await booted(t, {policy: 'connect-all', devices: [virtioNet({network: lan})]});
  await vm.shell.run('ifconfig -s eth0 static 192.0.2.50 255.255.255.0 192.0.2.1');
  t.regex(await vm.shell.run('ping -n 1 192.0.2.1'), /1 received/);
  // edk2's first retry comes at the next tick of a 500 ms timer, which may be before the hold; it gives up after two.
  t.true(requests === 1 || requests === 2, `${requests} requests`);
});

const onLinux = process.platform === 'linux' ? test.serial : test.serial.skip;
onLinux(
  "with EHCI, the processor runs only where QEMU's main loop goes before it (needs taskset)",
  async t => {
    const vm = await booted(t, {to: 'early', usbController: 'ehci', devices: [chaosKey({speed: 'high'})]});
    const field = (id, name) =>
      new RegExp(`^${name}:\\s+(.*)`, 'm').exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1];
    const [{'thread-id': processor}] = await vm.qmp.execute('query-cpus-fast');
    const mainLoop = Number(field(processor, 'Tgid'));
    t.regex(field(processor, 'Cpus_allowed_list'), /^\d+$/);
    t.is(field(processor, 'Cpus_allowed_list'), field(mainLoop, 'Cpus_allowed_list'));
    t.true(getPriority(processor) > getPriority(mainLoop) || getPriority(mainLoop) === 19);
  },
);
