import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {e1000, fatDisk, network, usbStorage} from '../index.ts';
import {GivenDrivers} from '../vm/given-drivers.ts';
import {booted, folder} from '../vm/testing/machines.ts';
import {machineOf} from '../vm/vm.ts';

const source = testSource('claiming-driver.c');
const driver = (...defines) => compile(source, 'driver', {defines});
const onUsb = (...defines) => driver('CLAIMS=USB_IO', ...defines);
const inSlot = (slot, ...defines) => driver('CLAIMS=PCI_IO', `PCI_SLOT=${slot}`, ...defines);
const stick = () => usbStorage({disk: fatDisk({files: {'a.txt': 'a'}})});
const fails = 'START=return 1ull << 63 | 7';

const xhci = 'PciRoot(0x0)/Pci(0x1D,0x0)';
const startedOn = vm =>
  machineOf(vm)
    .feature(GivenDrivers)
    .activity.map(({devices}) => devices);
const count = async (vm, protocol) =>
  (await vm.uefi.bootServices.locateHandleBuffer({protocol})).buffer.length;

test.serial("a driver gets a device before the firmware's, at hot-plug and after a reset too", async t => {
  const vm = await booted(t, {to: 'probe', drivers: [await onUsb()], devices: [stick()]});
  t.is(await count(vm, 'BlockIo'), 0);
  t.deepEqual(startedOn(vm), [[`${xhci}/USB(0x0,0x0)`]]);
  await vm.reset({to: 'shell'});
  const plugged = stick();
  await vm.plug(plugged);
  await vm.uefi.find('UsbIo', {where: 'USB(0x1,0x0)'});
  t.is(await count(vm, 'BlockIo'), 0);
  await vm.unplug(plugged);
  await vm.stop();
  t.deepEqual(startedOn(vm), [[`${xhci}/USB(0x0,0x0)`, `${xhci}/USB(0x1,0x0)`]]);
});

test.serial('a start before a late checkpoint is known to every machine that starts from it', async t => {
  const options = {to: 'probe', drivers: [await inSlot(0x1d)], cacheDir: folder(t)};
  for (const cold of [false, false, true]) {
    const vm = await booted(t, {...options, cold});
    t.is(machineOf(vm).isRestored, !cold);
    t.deepEqual([startedOn(vm), await count(vm, 'Usb2Hc')], [[[xhci]], 0]);
    await vm.stop();
  }
});

test.serial("a driver comes before a card's option ROM", async t => {
  const vm = await booted(t, {
    to: 'probe',
    drivers: [await inSlot(2)],
    devices: [e1000({network: network()})],
  });
  t.deepEqual([startedOn(vm), await count(vm, 'SimpleNetwork')], [[['PciRoot(0x0)/Pci(0x2,0x0)']], 0]);
});

test.serial("where a driver fails, the firmware's stand in, but not its copy of that driver", async t => {
  for (const [name, disks] of [
    ['Another Driver', 1],
    ['Usb Mass Storage Driver', 0],
  ]) {
    const drivers = [await onUsb(fails, `NAME="${name}"`)];
    const vm = await booted(t, {to: 'probe', drivers, devices: [stick()]});
    t.deepEqual([startedOn(vm), await count(vm, 'SimpleFileSystem')], [[[]], disks]);
  }
});

test.serial("the copy of a firmware's driver keeps its rank among the other drivers", async t => {
  const drivers = [await onUsb('NAME="Usb Keyboard Driver"')];
  const vm = await booted(t, {to: 'probe', drivers, devices: [stick()]});
  t.deepEqual([startedOn(vm), await count(vm, 'SimpleFileSystem')], [[[]], 1]);
});

test.serial("among the user's drivers and their bindings, the highest version wins", async t => {
  const drivers = [await inSlot(0x1d), await inSlot(0x1d, 'SECOND=2')];
  const vm = await booted(t, {to: 'probe', drivers});
  t.deepEqual(startedOn(vm), [[], [xhci]]);
  const [{handle}] = (await vm.uefi.handles()).find(({devicePath}) => devicePath === xhci).drivers;
  t.is(await (await vm.uefi.on(handle, 'DriverBinding')).version(), 2);
});

test.serial('a start from within the entry point comes first, and is recorded', async t => {
  const vm = await booted(t, {to: 'early', drivers: [await inSlot(0x1d, 'SELF_CONNECT')]});
  t.deepEqual([startedOn(vm), await count(vm, 'Usb2Hc')], [[[xhci]], 0]);
});

test.serial('a start that crashes is recorded', async t => {
  const vm = await booted(t, {to: 'early', drivers: [await inSlot(0x1d, 'START=__builtin_trap()')]});
  const {handle} = (await vm.uefi.all('PciIo')).find(({devicePath}) => devicePath === xhci);
  await t.throwsAsync(vm.uefi.bootServices.connectController({controllerHandle: handle}), {message: /#UD/});
  t.deepEqual(startedOn(vm), [[xhci]]);
});
