import test from 'ava';
import {compile, testSource} from '../../../ci/guest/compile.ts';
import {fatDisk, usbFunction, usbStorage} from '../../index.ts';
import {booted} from '../../vm/testing/machines.ts';

const source = testSource('echo.c');
const build = (kind, {dawdle = 0, timer = false} = {}) =>
  compile(source, kind, {defines: [`DAWDLE=${dawdle}`, ...(timer ? ['TIMER'] : [])]});
const counting = length => Buffer.from(Array.from({length}, (_, index) => index % 251));
const probe = {to: 'probe', policy: 'connect-all'};
const [rx, tx] = ['Rx', 'Tx'].map(way => ({
  endpointIndex: 1,
  direction: `EfiUsbEndpointDirectionDevice${way}`,
}));

async function echoes(t, usb, size, packetSize = 512) {
  const data = counting(size);
  const send = bytes => usb.usbBulkTransfer({deviceEndpoint: 1, data: bytes});
  // Full packets alone would not end the driver's transfer.
  t.not(size % packetSize, 0);
  t.is((await send(data)).status, 'EFI_SUCCESS');
  const dataLength = Math.ceil(size / packetSize) * packetSize;
  t.deepEqual((await usb.usbBulkTransfer({deviceEndpoint: 0x81, dataLength})).data, data);
}

for (const [usbController, packetSize] of Object.entries({xhci: 512, ehci: 512, uhci: 64})) {
  test.serial(`a driver in C that polls in a loop echoes data to a host on ${usbController}`, async t => {
    const [gadget, host] = [await booted(t, probe), await booted(t, {...probe, usbController})];
    const device = await usbFunction(gadget, {vendorId: 0x1234, product: 'Größe'});
    const running = gadget.uefi.loadDriver(await build('driver'));
    await host.plug(device);
    const usb = await Promise.race([running, host.uefi.find('UsbIo')]);
    t.is((await usb.usbGetDeviceDescriptor()).deviceDescriptor.idVendor, 0x1234);
    t.is((await usb.usbGetStringDescriptor({stringId: 1})).string, 'Größe');
    t.is(
      (await usb.usbGetEndpointDescriptor({endpointIndex: 1})).endpointDescriptor.maxPacketSize,
      packetSize,
    );
    for (const size of [1, 513, 70_001]) await echoes(t, usb, size, packetSize);

    const request = (requestType, number, length = 0) =>
      usb.usbControlTransfer({request: {requestType, request: number, index: 0x81, length}});
    for (const [feature, halted] of [
      [3, 1],
      [1, 0],
    ]) {
      t.is((await request(2, feature)).status, 'EFI_SUCCESS');
      t.deepEqual([...(await request(0x82, 0, 2)).data], [halted, 0]);
    }
    await host.unplug(device);
    await running;
  });
}

test.serial(
  'a slow application that never returns causes no time-out in a host that boots with it',
  async t => {
    const files = {'echo.efi': await build('application', {dawdle: 1_500_000})};
    const gadget = await booted(t, {devices: [usbStorage({disk: fatDisk({label: 'ECHO', files})})]});
    const volume = await gadget.shell.volume('ECHO');
    const device = await usbFunction(gadget);
    await gadget.serial.send(`${volume}\\echo.efi\r`);
    const host = await booted(t, {...probe, devices: [device]});
    const usb = await host.uefi.find('UsbIo');
    const {status} = await usb.usbControlTransfer({request: {request: 9, value: 1}, timeout: 200});
    t.is(status, 'EFI_SUCCESS');
    t.deepEqual(
      device.transfers.filter(({outcome}) => outcome !== 'ok'),
      [],
    );
    await echoes(t, usb, 100);
    await t.notThrowsAsync(gadget.stop());
  },
);

test.serial('a driver polls from a timer; once it ceases, the host times out', async t => {
  const [gadget, host] = [await booted(t, probe), await booted(t, probe)];
  const device = await usbFunction(gadget, {patience: '2s'});
  await gadget.uefi.loadDriver(await build('driver', {timer: true}));
  await host.plug(device);
  const usb = await host.uefi.find('UsbIo');
  await echoes(t, usb, 100);
  await t.throwsAsync(host.plug(device), {message: /already/});
  await gadget.uefi.clock.freeze();
  const request = {requestType: 0x80, request: 6, value: 0x100, length: 18};
  t.is((await usb.usbControlTransfer({request, timeout: 100})).status, 'EFI_TIMEOUT');
});

test.serial('wrong calls get the statuses of the specification, and wrong options an error', async t => {
  const vm = await booted(t, probe);
  await t.throwsAsync(usbFunction(vm, {speed: 'super'}), {message: /speed: unknown value "super"/});
  await t.throwsAsync(usbFunction({}), {message: /expected the machine/});
  const {io} = await usbFunction(vm, {maxTransferSize: 4096});
  const gives = async (status, name, input) =>
    t.is((await io[name](input)).status, `EFI_${status}`, `${name}(${JSON.stringify(input)})`);
  const info = (...table) => ({
    deviceInfo: {
      descriptor: {numConfigurations: 1},
      table: [
        {
          descriptor: {numInterfaces: 1, configurationValue: 1},
          table: [{descriptor: {numEndpoints: table.length}, table}],
        },
      ],
    },
  });
  const bulkOut = {endpointAddress: 1, attributes: 2};
  const {buffer} = await io.allocateTransferBuffer({size: 512});
  const read = {...rx, buffer, bufferSize: 512};
  const policy = {...tx, policyType: 'EfiUsbPolicyZeroLengthTermination'};

  await gives('NOT_READY', 'detectPort');
  await gives('NOT_READY', 'eventHandler');
  await gives('NOT_READY', 'transfer', read);
  await gives('NOT_READY', 'configureEnableEndpoints', info(bulkOut));
  await gives('BUFFER_TOO_SMALL', 'getDeviceInfo', {id: 1, bufferSize: 0, buffer: null});
  await gives('BUFFER_TOO_SMALL', 'getEndpointPolicy', {...policy, policyType: 1, bufferSize: 3});
  await gives('OUT_OF_RESOURCES', 'allocateTransferBuffer', {size: 2 ** 40});
  await gives('UNSUPPORTED', 'setEndpointPolicy', {...policy, policyType: 1, buffer: Buffer.alloc(4)});
  t.deepEqual([...(await io.getEndpointPolicy(policy)).buffer], [0]);
  await gives('SUCCESS', 'setEndpointPolicy', {...policy, buffer: Buffer.of(1)});
  t.deepEqual([...(await io.getEndpointPolicy(policy)).buffer], [1]);
  await io.startController();
  await gives('UNSUPPORTED', 'setEndpointPolicy', {...policy, buffer: Buffer.of(0)});
  await gives('SUCCESS', 'configureEnableEndpoints', info(bulkOut));
  await gives('SUCCESS', 'transfer', read);
  await gives('NOT_READY', 'transfer', read);
  for (const [name, input] of [
    ['configureEnableEndpoints', {deviceInfo: null}],
    ['configureEnableEndpoints', info(null)],
    ['configureEnableEndpoints', info(bulkOut, bulkOut)],
    ['configureEnableEndpoints', info({...bulkOut, attributes: 3})],
    ['configureEnableEndpoints', info({...bulkOut, endpointAddress: 0})],
    ['detectPort', {portType: null}],
    ['getEndpointMaxPacketSize', {endpointType: 3}],
    ['getEndpointMaxPacketSize', {endpointType: 'UsbEndpointBulk', busSpeed: 'UsbBusSpeedLow'}],
    ['getDeviceInfo', {id: 'EfiUsbDeviceInfoUnknown'}],
    ['getDeviceInfo', {id: 1, bufferSize: 64, buffer: null}],
    ['getVendorIdProductId', {pid: null}],
    ['abortTransfer', tx],
    ['getEndpointStallState', {...rx, direction: 2}],
    ['setEndpointStallState', {...tx, state: true}],
    ['eventHandler', {message: null}],
    ['transfer', {...read, bufferSize: 4097}],
    ['transfer', {...read, buffer: null}],
    ['freeTransferBuffer', {buffer: buffer + 8}],
    ['freeTransferBuffer', {buffer}],
    ['getEndpointPolicy', {...policy, endpointIndex: 0}],
    ['getEndpointPolicy', {...policy, policyType: 'EfiUsbPolicyUndefined'}],
  ])
    await gives('INVALID_PARAMETER', name, input);

  await io.abortTransfer(rx);
  t.like(await io.eventHandler({payloadSize: 8}), {status: 'EFI_BUFFER_TOO_SMALL', payloadSize: 32});
  t.like((await io.eventHandler()).payload.utr, {transferStatus: 'UsbTransferStatusAborted', buffer});
  await gives('SUCCESS', 'freeTransferBuffer', {buffer});
  await gives('INVALID_PARAMETER', 'freeTransferBuffer', {buffer});
});
