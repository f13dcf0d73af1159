// One machine is a USB device, with this file as its function driver. The other is its host.
import assert from 'node:assert/strict';
import {scenario, type UsbFunction, usbFunction, type Vm} from 'efirig';

const descriptors: Record<number, Buffer> = {
  256: Buffer.from('120100020000004009120100000100000001', 'hex'),
  512: Buffer.from(
    ['090220000101008032', '0904000002ff000000', '07050102000200', '07058102000200'].join(''),
    'hex',
  ),
};
const endpoints = [0x01, 0x81].map(endpointAddress => ({endpointAddress, attributes: 2}));
const deviceInfo = {
  descriptor: {numConfigurations: 1},
  table: [
    {
      descriptor: {numInterfaces: 1, configurationValue: 1},
      table: [{descriptor: {numEndpoints: 2}, table: endpoints}],
    },
  ],
};
const rx = (endpointIndex: number) =>
  ({endpointIndex, direction: 'EfiUsbEndpointDirectionDeviceRx'}) as const;
const tx = (endpointIndex: number) =>
  ({endpointIndex, direction: 'EfiUsbEndpointDirectionDeviceTx'}) as const;

async function functionDriver(vm: Vm, {io}: UsbFunction) {
  const {uefi} = vm;
  const {buffer} = await io.allocateTransferBuffer({size: 4096});
  const seen: (string | number)[] = [];
  const takeEvent = async () => {
    const {status, message, payload} = await io.eventHandler();
    assert.equal(status, 'EFI_SUCCESS');
    seen.push(payload.ubs ?? message);
    return {message, payload};
  };
  /** Takes events until that message comes, and gives its payload. */
  const next = async (name: string) => {
    const wanted = `EfiUsbMsg${name}`;
    return (await vm.waitFor(wanted, takeEvent, {until: ({message}) => message === wanted})).payload;
  };
  const send = async (endpoint: number, data: Uint8Array = Buffer.alloc(0)) => {
    await uefi.memory.write(buffer, data);
    assert.equal(
      (await io.transfer({...tx(endpoint), buffer, bufferSize: data.length})).status,
      'EFI_SUCCESS',
    );
    return (await next('EndpointStatusChangedTx')).utr;
  };
  const receive = async (endpoint: number) => {
    await io.transfer({...rx(endpoint), buffer, bufferSize: 4096});
    const {utr} = await next('EndpointStatusChangedRx');
    return uefi.memory.read(buffer, utr?.bytesTransferred ?? 0);
  };
  const start = async () => {
    await io.startController();
    assert.equal((await io.configureEnableEndpoints({deviceInfo})).status, 'EFI_SUCCESS');
  };
  /** Answers the host until it has chosen the configuration. */
  const enumerate = async () => {
    for (;;) {
      const {udr} = await next('SetupPacket');
      if (udr?.request === 9) return send(0);
      const descriptor = udr?.request === 6 ? descriptors[udr.value] : undefined;
      await (descriptor ? send(0, descriptor) : io.setEndpointStallState({...tx(0), state: true}));
    }
  };
  return {buffer, seen, next, send, receive, start, enumerate};
}

scenario(
  'a host talks to a device that is another machine',
  {to: 'probe', policy: 'connect-all', tags: ['usb']},
  async rig => {
    const [gadget, host] = await Promise.all([rig.boot(), rig.boot()]);
    const device = await usbFunction(gadget);
    const {io} = device;
    const {buffer, seen, next, send, receive, start, enumerate} = await functionDriver(gadget, device);
    await start();
    await host.plug(device);
    const [usb] = await Promise.all([host.uefi.find('UsbIo'), enumerate()]);
    assert.deepEqual([...new Set(seen.filter(each => each !== 'EfiUsbMsgNone'))].slice(0, 4), [
      'EfiUsbMsgBusEventAttach',
      'EfiUsbMsgBusEventReset',
      'UsbBusSpeedHigh',
      'EfiUsbMsgSetupPacket',
    ]);
    assert.equal((await usb.usbGetDeviceDescriptor()).deviceDescriptor.idVendor, 0x1209);
    assert.equal((await io.detectPort()).portType, 'EfiUsbStandardDownstreamPort');

    // A control write: SETUP, data, status.
    const request = {requestType: 0x40, request: 0x42, value: 1, index: 2, length: 5};
    const written = usb.usbControlTransfer({request, data: Buffer.from('hello')});
    assert.deepEqual((await next('SetupPacket')).udr, request);
    assert.equal(String(await receive(0)), 'hello');
    await send(0);
    assert.equal((await written).status, 'EFI_SUCCESS');

    // A request that the driver refuses.
    const refused = usb.usbControlTransfer({request: {requestType: 0xc0, request: 0x43, length: 4}});
    await next('SetupPacket');
    await io.setEndpointStallState({...tx(0), state: true});
    assert.ok((await refused).transferResult.includes('ERR_STALL'));

    // Bulk data. Only a short packet ends the host's read, so it gets two transfers in one.
    const data = Buffer.from(Array.from({length: 1500}, (_, index) => index % 251));
    const read = () => usb.usbBulkTransfer({deviceEndpoint: 0x81, dataLength: 2048, timeout: 30_000});
    const write = () => usb.usbBulkTransfer({deviceEndpoint: 0x01, data, timeout: 30_000});
    assert.deepEqual((await Promise.all([receive(1), write()]))[0], data);
    const reading = read();
    assert.equal((await send(1, data.subarray(0, 1024)))?.bytesTransferred, 1024);
    await send(1, data.subarray(1024));
    assert.deepEqual((await reading).data, data);

    // A stall lasts until the driver clears it, on the host's CLEAR_FEATURE.
    await io.setEndpointStallState({...tx(1), state: true});
    assert.ok((await read()).transferResult.includes('ERR_STALL'));
    const cleared = usb.usbControlTransfer({request: {requestType: 2, request: 1, index: 0x81}});
    assert.equal((await next('SetupPacket')).udr?.index, 0x81);
    assert.equal((await io.getEndpointStallState(tx(1))).state, true);
    await io.setEndpointStallState({...tx(1), state: false});
    await send(0);
    assert.equal((await cleared).status, 'EFI_SUCCESS');

    // Neither an aborted transfer nor one that the host gave up reaches the other side.
    await io.transfer({...tx(1), buffer, bufferSize: 7});
    await io.abortTransfer(tx(1));
    assert.equal((await next('EndpointStatusChangedTx')).utr?.transferStatus, 'UsbTransferStatusAborted');
    await next('None');
    assert.equal(String((await Promise.all([read(), send(1, Buffer.from('new'))]))[0].data), 'new');
    await next('None');
    const late = await usb.usbBulkTransfer({deviceEndpoint: 0x01, data: Buffer.from('late'), timeout: 20});
    assert.equal(late.status, 'EFI_TIMEOUT');
    await device.expectTransfer({endpoint: 0x01, outcome: 'cancelled'});
    assert.deepEqual((await Promise.all([receive(1), write()]))[0], data);

    device.suspend();
    await next('BusEventSuspend');
    device.resume();
    await next('BusEventResume');

    // Stopping the controller takes the device off the bus, and starting it brings it back.
    await io.stopController();
    await host.waitFor(
      'the device to leave the bus',
      () => host.uefi.bootServices.locateHandleBuffer({protocol: 'UsbIo'}),
      {until: ({buffer: handles}) => handles.length === 0},
    );
    await start();
    await Promise.all([host.uefi.find('UsbIo'), enumerate()]);

    // Unplugging gives the driver its buffers back.
    await io.transfer({...rx(1), buffer, bufferSize: 512});
    await host.unplug(device);
    assert.equal((await next('EndpointStatusChangedRx')).utr?.transferStatus, 'UsbTransferStatusAborted');
    await next('BusEventDetach');
    assert.equal((await io.detectPort()).status, 'EFI_NOT_READY');
  },
);
