import assert from 'node:assert/strict';
import {EventEmitter, once} from 'node:events';
import {fatDisk, scenario, usbKeyboard, usbStorage} from 'efirig';

const options = {to: 'probe', tags: ['uefi', 'usb']} as const;
const everyController = {...options, usbController: ['xhci', 'ehci', 'uhci']} as const;
const getDeviceDescriptor = {requestType: 0x80, request: 6, value: 0x100, length: 18};

scenario('UsbIo gives descriptors, and makes control and bulk transfers', everyController, async rig => {
  const {uefi} = await rig.boot({devices: [usbStorage({disk: fatDisk()})]});
  const usb = await uefi.find('UsbIo');
  await uefi.bootServices.disconnectController({controllerHandle: usb.handle});
  const {deviceDescriptor} = await usb.usbGetDeviceDescriptor();
  assert.equal(
    (await usb.usbGetStringDescriptor({stringId: deviceDescriptor.strProduct})).string,
    'QEMU USB HARDDRIVE',
  );
  assert.equal((await usb.usbGetConfigDescriptor()).configurationDescriptor.configurationValue, 1);
  assert.equal((await usb.usbGetInterfaceDescriptor()).interfaceDescriptor.interfaceProtocol, 0x50);
  assert.equal(
    (await usb.usbGetEndpointDescriptor({endpointIndex: 0})).endpointDescriptor.endpointAddress,
    0x81,
  );

  const {data} = await usb.usbControlTransfer({request: getDeviceDescriptor});
  assert.deepEqual([data.length, data.readUInt16LE(8)], [18, deviceDescriptor.idVendor]);
  const bulkOnlyReset = {requestType: 0x21, request: 0xff};
  assert.equal((await usb.usbControlTransfer({request: bulkOnlyReset})).status, 'EFI_SUCCESS');

  // Bulk-Only Transport 1.0, 5.1: a TEST UNIT READY, whose tag comes back in the status.
  const command = Buffer.concat([Buffer.from('USBCtag!'), Buffer.of(0, 0, 0, 0, 0, 0, 6)], 31);
  assert.deepEqual((await usb.usbBulkTransfer({deviceEndpoint: 2, data: command})).transferResult, []);
  assert.match(String((await usb.usbBulkTransfer({deviceEndpoint: 0x81, dataLength: 13})).data), /^USBStag!/);
});

const stallHidden = {
  ref: 'edk2 07251f3c6a, from which on UhciDxe drops the result of a failed transfer',
  match: 'a stall on uhci gave ERR_SYSTEM',
};

scenario(
  'a stalled request is reported as a stall',
  {...everyController, knownIssue: stallHidden},
  async rig => {
    const vm = await rig.boot();
    await vm.plug(usbStorage({disk: fatDisk()}));
    const usb = await vm.uefi.find('UsbIo');
    const {status, transferResult} = await usb.usbControlTransfer({
      request: {requestType: 0xc0, request: 0x77, length: 4},
    });
    assert.equal(status, 'EFI_DEVICE_ERROR');
    assert.ok(
      transferResult.includes('ERR_STALL'),
      `a stall on ${rig.variant.usbController} gave ${transferResult}`,
    );
  },
);

scenario('an asynchronous interrupt transfer brings key reports', everyController, async rig => {
  const {uefi, keyboard} = await rig.boot({devices: [usbKeyboard()]});
  const usb = await uefi.find('UsbIo');
  await uefi.bootServices.disconnectController({controllerHandle: usb.handle});
  const keys = new EventEmitter();
  const started = await usb.usbAsyncInterruptTransfer({
    deviceEndpoint: 0x81,
    isNewTransfer: true,
    pollingInterval: 8,
    dataLength: 8,
    context: 42,
    interruptCallBack(report) {
      if (report.data?.[2]) keys.emit('down', report);
    },
  });
  assert.equal(started.status, 'EFI_SUCCESS');
  const [[report]] = await Promise.all([once(keys, 'down'), keyboard.press('shift+b')]);
  assert.deepEqual(report, {
    data: Buffer.of(2, 0, 5, 0, 0, 0, 0, 0),
    dataLength: 8,
    context: 42,
    transferResult: [],
  });
  assert.equal(
    (await usb.usbAsyncInterruptTransfer({deviceEndpoint: 0x81, isNewTransfer: false})).status,
    'EFI_SUCCESS',
  );
});

scenario('Usb2Hc shows its ports, and carries what UsbIo is asked for', options, async rig => {
  const {uefi} = await rig.boot({devices: [usbStorage({disk: fatDisk()})]});
  const [hc, usb] = [await uefi.find('Usb2Hc'), await uefi.find('UsbIo')];
  const {maxSpeed, portNumber: ports} = await hc.getCapability();
  assert.deepEqual([maxSpeed, await hc.majorRevision()], ['SUPER', 3]);
  assert.equal((await hc.getState()).state, 'EfiUsbHcStateOperational');
  const connected = [];
  for (let portNumber = 0; portNumber < ports; portNumber++) {
    const {portStatus} = await hc.getRootHubPortStatus({portNumber});
    if (portStatus.portStatus.includes('CONNECTION')) connected.push(portNumber);
  }
  assert.deepEqual(connected, [Number(/USB\((\w+),/.exec(usb.devicePath)?.[1])]);

  const seen: unknown[] = [];
  await uefi.intercept('Usb2Hc', hc, 'controlTransfer', (input, original) => {
    seen.push([input.deviceSpeed, input.transferDirection, input.request]);
    return original(input);
  });
  const {data} = await usb.usbControlTransfer({request: getDeviceDescriptor});
  assert.deepEqual([...data.subarray(0, 2)], [18, 1]);
  assert.deepEqual(seen, [['SUPER', 'EfiUsbDataIn', {...getDeviceDescriptor, index: 0}]]);
});
