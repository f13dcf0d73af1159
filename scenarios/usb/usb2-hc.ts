// EFI_USB2_HC_PROTOCOL (UEFI 2.10, 17.1) on each of edk2's host controller drivers.
import assert from 'node:assert/strict';
import {chaosKey, type Instance, scenario, usbDevice} from 'efirig';

const options = {to: 'probe', policy: 'connect-all', tags: ['usb']} as const;

/** The status bits of each root port that has a device. */
async function occupiedPorts(hc: Instance<'Usb2Hc'>) {
  const ports = [];
  const {portNumber: count} = await hc.getCapability();
  for (let portNumber = 0; portNumber < count; portNumber++) {
    const {portStatus} = (await hc.getRootHubPortStatus({portNumber})).portStatus;
    if (portStatus.includes('CONNECTION')) ports.push(portStatus);
  }
  return ports;
}

for (const [usbController, speeds] of [
  ['xhci', ['low', 'full', 'high', 'super']],
  ['ehci', ['high']],
  ['uhci', ['low', 'full']],
] as const) {
  scenario(
    `port status follows a device of each speed on ${usbController}`,
    {...options, usbController},
    async rig => {
      const vm = await rig.boot();
      const {uefi} = vm;
      for (const speed of speeds) {
        const device = usbDevice({speed, interfaces: [{class: 0xff}]});
        await vm.plug(device);
        await device.expectTransfer({name: 'SET_CONFIGURATION'});
        const {devicePath} = await uefi.find('UsbIo');
        const hc = await uefi.find('Usb2Hc', {where: each => devicePath.startsWith(each.devicePath)});
        const [port, ...others] = await occupiedPorts(hc);
        assert.deepEqual([port?.includes('ENABLE'), port?.includes('RESET'), others], [true, false, []]);
        assert.deepEqual(
          port?.filter(bit => String(bit).endsWith('_SPEED')),
          speed === 'full' ? [] : [`${speed.toUpperCase()}_SPEED`],
        );
        const {portNumber} = await hc.getCapability();
        assert.equal((await hc.getRootHubPortStatus({portNumber})).status, 'EFI_INVALID_PARAMETER');

        await vm.unplug(device);
        await uefi.clock.freeze();
        await uefi.clock.advance('500ms');
        assert.deepEqual(await uefi.all('UsbIo'), []);
        // Only now: XhciDxe clears a port's change bits as it reads them, so the bus driver would miss the unplugging.
        assert.deepEqual(await occupiedPorts(hc), []);
        await uefi.clock.resume();
      }
    },
  );
}

scenario(
  'Usb2Hc carries transfers by device address, and checks their parameters',
  {...options, usbController: ['xhci', 'uhci']},
  async rig => {
    const key = chaosKey();
    const {uefi} = await rig.boot({devices: [key]});
    const hc = await uefi.find('Usb2Hc');
    // The bus driver gives its first device address 1.
    const target = {deviceAddress: 1, deviceSpeed: 'FULL', timeOut: 30_000} as const;
    const control = {
      ...target,
      maximumPacketLength: 32,
      request: {requestType: 0x80, request: 6, value: 0x100, length: 18},
    };
    assert.equal((await hc.controlTransfer(control)).data.readUInt16LE(10), 0x60c6);

    const buffer = await uefi.memory.allocate(128);
    const bulk = {
      ...target,
      endPointAddress: 0x85,
      maximumPacketLength: 64,
      data: [buffer],
      dataLength: 128,
      dataToggle: 0,
    };
    assert.equal((await hc.bulkTransfer(bulk)).status, 'EFI_SUCCESS');
    const sent = key.transfers.filter(({endpoint}) => endpoint === 0x85).map(({data}) => data);
    assert.deepEqual(await buffer.read(), Buffer.concat(sent));

    for (const wrong of [{maximumPacketLength: 24}, {deviceSpeed: 'LOW'}] as const)
      assert.equal((await hc.controlTransfer({...control, ...wrong})).status, 'EFI_INVALID_PARAMETER');
    for (const wrong of [
      {maximumPacketLength: 128},
      {deviceSpeed: 'LOW'},
      {dataToggle: 2},
      {dataLength: 0},
    ] as const)
      assert.equal((await hc.bulkTransfer({...bulk, ...wrong})).status, 'EFI_INVALID_PARAMETER');
  },
);
