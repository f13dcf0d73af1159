// EFI_USB_IO_PROTOCOL (UEFI 2.10, 17.2.4) on each of edk2's host controller drivers, as the device sees it.
import assert from 'node:assert/strict';
import {randomBytes} from 'node:crypto';
import {EventEmitter, on} from 'node:events';
import {chaosKey, hidKeyboard, type Instance, type Rig, scenario, type UsbDevice, usbDevice} from 'efirig';

const options = {to: 'probe', tags: ['usb']} as const;
const everyController = {...options, usbController: ['xhci', 'ehci', 'uhci']} as const;
/** In ms, for transfers that are meant to end, however slow the host is. */
const timeout = 30_000;
const [BULK_IN, BULK_OUT, INTERRUPT_IN, INTERRUPT_OUT] = [0x82, 0x02, 0x81, 0x01];

// At full speed a device would go to EHCI's companion.
const speedOf = ({variant}: Rig) => (variant.usbController === 'ehci' ? 'high' : 'full');

function vendorDevice(rig: Rig): UsbDevice {
  const endpoints = [
    ...[BULK_IN, BULK_OUT].map(address => ({address, type: 'bulk'}) as const),
    ...[INTERRUPT_IN, INTERRUPT_OUT].map(
      address => ({address, type: 'interrupt', maxPacketSize: 8}) as const,
    ),
  ];
  return usbDevice({speed: speedOf(rig), interfaces: [{class: 0xff, endpoints}]});
}

/** A request's name, its setup packet, and the data in hexadecimal, or `stall`. */
type Exchange = [
  name: string,
  requestType: number,
  request: number,
  value: number,
  index: number,
  data: string,
];

async function exchange(usb: Instance<'UsbIo'>, device: UsbDevice, row: Exchange): Promise<void> {
  const [name, requestType, request, value, index, hex] = row;
  const isIn = requestType >= 0x80;
  const isStall = hex === 'stall';
  const data = Buffer.from(isStall ? '0000' : hex, 'hex');
  const setup = {requestType, request, value, index, length: data.length};
  const result = await usb.usbControlTransfer({request: setup, timeout, ...(!isIn && hex !== '' && {data})});
  const seen = device.transfers.findLast(({type}) => type === 'control');
  assert.deepEqual(seen, {
    ...seen,
    name,
    ...setup,
    ...(isStall ? {outcome: 'stall'} : {outcome: 'ok', data}),
  });
  assert.equal(result.status, isStall ? 'EFI_DEVICE_ERROR' : 'EFI_SUCCESS', name);
  if (isIn && !isStall) assert.deepEqual(result.data, data, name);
}

scenario('every standard and HID request reaches the device as it was made', everyController, async rig => {
  const device = hidKeyboard({speed: speedOf(rig)});
  const {uefi} = await rig.boot({devices: [device]});
  const usb = await uefi.find('UsbIo');
  await uefi.bootServices.disconnectController({controllerHandle: usb.handle});
  // USB 2.0, 9.4, but for SET_ADDRESS, which QEMU keeps from the device; then HID 1.11, 7.1 and 7.2.
  const exchanges: Exchange[] = [
    ['GET_DESCRIPTOR', 0x80, 6, 0x0100, 0, '12010002'],
    ['GET_DESCRIPTOR', 0x80, 6, 0x0200, 0, '09022200'],
    ['GET_DESCRIPTOR', 0x80, 6, 0x0301, 0x0409, '0e0365006600'],
    ['SET_DESCRIPTOR', 0x00, 7, 0x0301, 0x0409, 'stall'],
    ['SET_CONFIGURATION', 0x00, 9, 1, 0, ''],
    ['GET_CONFIGURATION', 0x80, 8, 0, 0, '01'],
    ['SET_INTERFACE', 0x01, 11, 0, 0, ''],
    ['GET_INTERFACE', 0x81, 10, 0, 0, '00'],
    ['SET_FEATURE', 0x00, 3, 1, 0, ''],
    ['GET_STATUS', 0x80, 0, 0, 0, '0200'],
    ['CLEAR_FEATURE', 0x00, 1, 1, 0, ''],
    ['GET_STATUS', 0x80, 0, 0, 0, '0000'],
    ['GET_STATUS', 0x81, 0, 0, 0, '0000'],
    ['SET_FEATURE', 0x02, 3, 0, 0x81, ''],
    ['GET_STATUS', 0x82, 0, 0, 0x81, '0100'],
    ['CLEAR_FEATURE', 0x02, 1, 0, 0x81, ''],
    ['GET_STATUS', 0x82, 0, 0, 0x81, '0000'],
    ['SYNCH_FRAME', 0x82, 12, 0, 0x81, 'stall'],
    ['GET_DESCRIPTOR', 0x81, 6, 0x2100, 0, '09211101000122'],
    ['GET_DESCRIPTOR', 0x81, 6, 0x2200, 0, '05010906a101'],
    ['GET_REPORT', 0xa1, 1, 0x0100, 0, '0000000000000000'],
    ['SET_REPORT', 0x21, 9, 0x0200, 0, '05'],
    ['GET_REPORT', 0xa1, 1, 0x0200, 0, '05'],
    ['GET_REPORT', 0xa1, 1, 0x0300, 0, 'stall'],
    ['SET_IDLE', 0x21, 10, 0x7d00, 0, ''],
    ['GET_IDLE', 0xa1, 2, 0, 0, '7d'],
    ['GET_PROTOCOL', 0xa1, 3, 0, 0, '00'],
    ['SET_PROTOCOL', 0x21, 11, 1, 0, ''],
    ['GET_PROTOCOL', 0xa1, 3, 0, 0, '01'],
  ];
  for (const row of exchanges) await exchange(usb, device, row);
  assert.deepEqual([device.leds, device.idleMs, device.protocol], [['numLock', 'scrollLock'], 500, 'report']);
});

type SyncTransfer = Instance<'UsbIo'>['usbBulkTransfer'];

async function carriesOut(
  transfer: SyncTransfer,
  device: UsbDevice,
  endpoint: number,
  ms = timeout,
): Promise<void> {
  const data = randomBytes(8);
  const {status} = await transfer({deviceEndpoint: endpoint, data, timeout: ms});
  assert.equal(status, 'EFI_SUCCESS', `The OUT transfer gave ${status}`);
  await device.expectTransfer({endpoint, data});
}

scenario('bulk and interrupt transfers carry data', everyController, async rig => {
  const device = vendorDevice(rig);
  const usb = await (await rig.boot({devices: [device]})).uefi.find('UsbIo');
  for (const [transfer, deviceEndpoint, dataLength] of [
    [usb.usbBulkTransfer, BULK_IN, 512],
    [usb.usbSyncInterruptTransfer, INTERRUPT_IN, 8],
  ] as const) {
    const data = randomBytes(dataLength - 3);
    device.send(deviceEndpoint, data);
    const short = await transfer({deviceEndpoint, dataLength, timeout});
    assert.deepEqual([short.status, short.transferResult, short.data], ['EFI_SUCCESS', [], data]);
  }
  await carriesOut(usb.usbBulkTransfer, device, BULK_OUT);
  // UHCI has a scenario of its own for this.
  if (rig.variant.usbController !== 'uhci')
    await carriesOut(usb.usbSyncInterruptTransfer, device, INTERRUPT_OUT);
});

// Uhci2SyncInterruptTransfer() sends IN tokens, whatever the endpoint's direction.
scenario(
  'an interrupt OUT transfer reaches the device on UHCI',
  {
    ...options,
    usbController: 'uhci',
    knownIssue: {ref: 'UEFI 2.10, 17.1, SyncInterruptTransfer()', match: 'The OUT transfer gave EFI_TIMEOUT'},
  },
  async rig => {
    const device = vendorDevice(rig);
    const usb = await (await rig.boot({devices: [device]})).uefi.find('UsbIo');
    // QEMU ends an interrupt OUT transfer in its first frame, without waiting for the device.
    await carriesOut(usb.usbSyncInterruptTransfer, device, INTERRUPT_OUT, 500);
  },
);

async function reportsFailures(rig: Rig): Promise<void> {
  const device = vendorDevice(rig);
  const usb = await (await rig.boot({devices: [device]})).uefi.find('UsbIo');
  const gives = async (
    call: Promise<{status: string; transferResult: unknown[]}>,
    expected: string,
    bit: string,
  ) => {
    const {status, transferResult} = await call;
    assert.equal(status, expected);
    assert.deepEqual(transferResult, [bit], `${bit} was reported as [${transferResult}]`);
  };
  // The specification names no bit for a time-out. Only XhciDxe sets ERR_TIMEOUT; the others say "not executed".
  const timedOut = rig.variant.usbController === 'xhci' ? 'ERR_TIMEOUT' : 'ERR_NOTEXECUTE';
  const request = {requestType: 0xc0, request: 1, length: 4};
  await gives(usb.usbControlTransfer({request, timeout}), 'EFI_DEVICE_ERROR', 'ERR_STALL');
  for (const [transfer, deviceEndpoint] of [
    [usb.usbBulkTransfer, BULK_IN],
    [usb.usbSyncInterruptTransfer, INTERRUPT_IN],
  ] as const) {
    device.send(deviceEndpoint, 'stall');
    await gives(transfer({deviceEndpoint, dataLength: 8, timeout}), 'EFI_DEVICE_ERROR', 'ERR_STALL');
    await exchange(usb, device, ['CLEAR_FEATURE', 0x02, 1, 0, deviceEndpoint, '']);
    await gives(transfer({deviceEndpoint, dataLength: 8, timeout: 20}), 'EFI_TIMEOUT', timedOut);
  }
  device.fault({when: request, action: 'hang'});
  await gives(usb.usbControlTransfer({request, timeout: 20}), 'EFI_TIMEOUT', timedOut);
}

scenario(
  'the result bits tell a stall from a time-out',
  {...options, usbController: ['xhci', 'ehci']},
  reportsFailures,
);

// Since 07251f3c6a, UhciDxe sets TransferResult only if the transfer succeeds.
scenario(
  'the result bits tell a stall from a time-out on UHCI',
  {
    ...options,
    usbController: 'uhci',
    knownIssue: {ref: 'UEFI 2.10, 17.1, ControlTransfer()', match: 'ERR_STALL was reported as [ERR_SYSTEM]'},
  },
  reportsFailures,
);

scenario('wrong endpoints and polling intervals are refused before the bus', everyController, async rig => {
  const device = vendorDevice(rig);
  const {uefi} = await rig.boot({devices: [device]});
  const usb = await uefi.find('UsbIo');
  const before = device.transfers.length;
  const refused = async (call: Promise<{status: string}>) =>
    assert.equal((await call).status, 'EFI_INVALID_PARAMETER');
  const poll = (deviceEndpoint: number, pollingInterval: number, dataLength = 8) =>
    usb.usbAsyncInterruptTransfer({
      deviceEndpoint,
      isNewTransfer: true,
      pollingInterval,
      dataLength,
      interruptCallBack() {},
    });

  // The control endpoint, one that the device lacks, and one that no device has.
  const wrong = [0x00, 0x80, 0x83, 0x91];
  for (const deviceEndpoint of [...wrong, INTERRUPT_IN])
    await refused(usb.usbBulkTransfer({deviceEndpoint, dataLength: 8}));
  for (const deviceEndpoint of [...wrong, BULK_IN]) {
    await refused(usb.usbSyncInterruptTransfer({deviceEndpoint, dataLength: 8}));
    await refused(poll(deviceEndpoint, 8));
  }
  await refused(usb.usbBulkTransfer({deviceEndpoint: BULK_IN, data: null, dataLength: 8}));
  await refused(usb.usbBulkTransfer({deviceEndpoint: BULK_IN, dataLength: 0}));
  await refused(usb.usbGetEndpointDescriptor({endpointIndex: 16}));
  assert.equal((await usb.usbGetEndpointDescriptor({endpointIndex: 4})).status, 'EFI_NOT_FOUND');
  await refused(poll(INTERRUPT_OUT, 8));
  await refused(poll(INTERRUPT_IN, 8, 0));
  for (const interval of [0, 256]) await refused(poll(INTERRUPT_IN, interval));
  assert.equal(device.transfers.length, before);

  for (const interval of [1, 255]) {
    assert.equal((await poll(INTERRUPT_IN, interval)).status, 'EFI_SUCCESS');
    const stopped = await usb.usbAsyncInterruptTransfer({deviceEndpoint: INTERRUPT_IN, isNewTransfer: false});
    assert.equal(stopped.status, 'EFI_SUCCESS');
  }
});

scenario('the callback of a failed asynchronous transfer gets no data', everyController, async rig => {
  const device = vendorDevice(rig);
  const {uefi} = await rig.boot({devices: [device]});
  const usb = await uefi.find('UsbIo');
  const callbacks = new EventEmitter();
  const calls = on(callbacks, 'call');
  await usb.usbAsyncInterruptTransfer({
    deviceEndpoint: INTERRUPT_IN,
    isNewTransfer: true,
    pollingInterval: 8,
    dataLength: 8,
    context: 7,
    async interruptCallBack(call) {
      // As edk2's own drivers do; the endpoint stays halted otherwise.
      if (call.transferResult.length > 0)
        await usb.usbAsyncInterruptTransfer({deviceEndpoint: INTERRUPT_IN, isNewTransfer: false});
      callbacks.emit('call', call);
    },
  });
  device.send(INTERRUPT_IN, Buffer.of(1, 2, 3));
  assert.deepEqual((await calls.next()).value, [
    {data: Buffer.of(1, 2, 3), dataLength: 3, context: 7, transferResult: []},
  ]);
  device.send(INTERRUPT_IN, 'stall');
  assert.deepEqual((await calls.next()).value, [
    {data: null, dataLength: 0, context: 7, transferResult: ['ERR_STALL']},
  ]);
});

// Since c12bbc1490, XhciDxe hands its private EDKII_USB_ERR_TRANSACTION (0x200) to the caller.
scenario(
  'a transaction error is reported in bits that the specification defines',
  {
    ...options,
    knownIssue: {ref: 'UEFI 2.10, 17.2, UsbControlTransfer()', match: 'The transfer result is [512]'},
  },
  async rig => {
    const {uefi} = await rig.boot({
      devices: [chaosKey({faults: [{when: {endpoint: 0x85}, action: 'error'}]})],
    });
    const usb = await uefi.find('UsbIo');
    const {status, transferResult} = await usb.usbBulkTransfer({
      deviceEndpoint: 0x85,
      dataLength: 64,
      timeout,
    });
    assert.equal(status, 'EFI_DEVICE_ERROR');
    assert.match(transferResult.join(), /^(ERR_\w+,?)+$/, `The transfer result is [${transferResult}]`);
  },
);
