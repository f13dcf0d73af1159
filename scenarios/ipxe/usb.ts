// iPXE's own USB stack, which takes the host controller from edk2. usb-net/ipxe.ts tries its network drivers harder.
import assert from 'node:assert/strict';
import {
  type Device,
  hidKeyboard,
  network,
  type Rig,
  scenario,
  type UsbDevice,
  usbDevice,
  usbEcm,
  usbHub,
  usbNcm,
  usbRndis,
  type Vm,
} from 'efirig';
import {bootDisk, chainProbe, has, lab} from './start.ts';

const options = {tags: ['ipxe', 'usb'], usbController: ['xhci', 'ehci', 'uhci']} as const;
// iPXE's UHCI driver can link a transfer to one that the controller has just finished, and the endpoint then
// stands still. So steady traffic stays at high speed, where no UHCI companion carries it.
const streaming = {...options, usbController: ['xhci', 'ehci']} as const;

async function start(rig: Rig, drivers: string[], devices: Device[] = []): Promise<Vm> {
  const program = rig.needIpxe('ipxe.efi');
  if (rig.arch === 'aarch64' && rig.variant.usbController !== 'xhci')
    rig.skip("iPXE for AArch64 has no port I/O, and so cannot drive UHCI, nor EHCI's companions");
  for (const driver of [String(rig.variant.usbController), ...drivers])
    if (!has(program, driver))
      rig.skip(`This iPXE has no "${driver}" USB driver: give --ipxe with a build that has it`);
  const vm = await rig.boot({to: 'power-on', devices: [bootDisk(program), ...devices]});
  await vm.ipxe.prompt();
  assert.deepEqual(await vm.uefi.all('Usb2Hc'), [], 'edk2 still drives a host controller');
  return vm;
}

/** iPXE does one thing at a time, so the next command finds the device's driver started. */
async function plug(vm: Vm, device: UsbDevice, hub?: Device): Promise<number | undefined> {
  await vm.plug(device, {hub});
  return (await device.expectTransfer({name: 'SET_CONFIGURATION'})).value;
}

// With no interface the command fails.
const listed = async ({ipxe}: Vm): Promise<string[]> =>
  (await ipxe.run('ifstat', {status: 'any'})).match(/(?<= using )\S+/g) ?? [];

const interfacesGone = (vm: Vm): Promise<unknown> =>
  vm.waitFor('ifstat to list no interface', () => listed(vm), {until: drivers => drivers.length === 0});

scenario('devices are found behind a hub, and come and go', options, async rig => {
  const hub = usbHub({devices: [usbEcm()]});
  const vm = await start(rig, ['cdc-ecm', 'cdc-acm'], [hub]);
  assert.deepEqual(await listed(vm), ['cdc-ecm']);
  await plug(vm, usbRndis(), hub);
  assert.deepEqual(await listed(vm), ['cdc-ecm', 'cdc-acm']);
  await vm.unplug(hub);
  await interfacesGone(vm);
});

scenario("iPXE's network drivers download", streaming, async rig => {
  const lan = network({files: {'a.ipxe': '#!ipxe\necho downloaded\n'}});
  const adapters = {'cdc-ecm': usbEcm, 'cdc-ncm': usbNcm, 'cdc-acm': usbRndis};
  const vm = await start(rig, Object.keys(adapters));
  for (const [driver, make] of Object.entries(adapters)) {
    const adapter = make({network: lan});
    await plug(vm, adapter);
    assert.deepEqual(await listed(vm), [driver]);
    assert.match(await vm.ipxe.run(`dhcp && chain tftp://${lab}/a.ipxe`), /^downloaded$/m);
    await vm.unplug(adapter);
    await interfacesGone(vm);
  }
});

const identity = {vendorId: 0x1209, productId: 1};

scenario("iPXE's keyboard driver types, and decides a device's configuration", streaming, async rig => {
  const vm = await start(rig, ['kbd']);
  await plug(vm, hidKeyboard({speed: 'high'}));
  await vm.keyboard.type('echo Typed && echo twice\n');
  await vm.serial.expect('\nTyped\ntwice\n');
  assert.deepEqual(await vm.uefi.all('UsbIo'), [], "the keyboard was left to edk2's driver");

  // edk2 would take the first configuration. iPXE takes the one that it has a driver for.
  const keyboard = {
    class: 3,
    subclass: 1,
    protocol: 1,
    endpoints: [{address: 0x81, type: 'interrupt' as const}],
  };
  const configurations = [
    {value: 1, interfaces: [{class: 0xff}]},
    {value: 2, interfaces: [keyboard]},
  ];
  const onControl = ({requestType}: {requestType: number}): 'ok' | undefined =>
    requestType === 0x21 ? 'ok' : undefined;
  assert.equal(await plug(vm, usbDevice({...identity, configurations, onControl})), 2);
});

scenario('a device that iPXE does not use gets UsbIo', options, async rig => {
  const endpoints = [0x81, 0x02].map(address => ({address, type: 'bulk' as const}));
  const device: UsbDevice = usbDevice({
    ...identity,
    product: 'Echo',
    interfaces: [{class: 0xff, endpoints}],
    onOut: (_, data) => void device.send(0x81, data),
  });
  const vm = await start(rig, ['usbio'], [device]);
  await chainProbe(vm);
  const usb = await vm.uefi.find('UsbIo');
  const {deviceDescriptor} = await usb.usbGetDeviceDescriptor();
  assert.deepEqual([deviceDescriptor.idVendor, deviceDescriptor.idProduct], Object.values(identity));
  assert.equal((await usb.usbGetStringDescriptor({stringId: deviceDescriptor.strProduct})).string, 'Echo');
  assert.equal(
    (await usb.usbBulkTransfer({deviceEndpoint: 2, data: Buffer.from('there and back')})).status,
    'EFI_SUCCESS',
  );
  const {status, data} = await usb.usbBulkTransfer({deviceEndpoint: 0x81, dataLength: 64});
  assert.deepEqual([status, String(data.subarray(0, 14))], ['EFI_SUCCESS', 'there and back']);
});
