import assert from 'node:assert/strict';
import {scenario, usbMouse} from 'efirig';

// OVMF has no driver for a USB mouse, so it is free for ours.
scenario(
  'ConnectController starts a driver in TypeScript, and DisconnectController stops it',
  {tags: ['uefi', 'usb']},
  async rig => {
    const {uefi} = await rig.boot({to: 'probe', devices: [usbMouse()]});
    const {connectController, disconnectController, openProtocol, closeProtocol} = uefi.bootServices;
    const {handle: agentHandle} = await uefi.install('ComponentName2', {
      getDriverName: () => ({driverName: 'Mouse in TypeScript'}),
      getControllerName: () => ({controllerName: 'Our mouse'}),
      supportedLanguages: 'en',
    });
    const usbIoOn = (handle: number) => ({handle, protocol: 'UsbIo', agentHandle, controllerHandle: handle});
    const calls: string[] = [];
    await uefi.install(
      'DriverBinding',
      {
        async supported({controllerHandle}) {
          const found = await (await uefi.on(controllerHandle, 'UsbIo'))?.usbGetInterfaceDescriptor();
          return found?.interfaceDescriptor.interfaceProtocol === 2 ? 'EFI_SUCCESS' : 'EFI_UNSUPPORTED';
        },
        async start({controllerHandle}) {
          calls.push('start');
          return (await openProtocol({...usbIoOn(controllerHandle), attributes: 'BY_DRIVER'})).status;
        },
        stop({controllerHandle}) {
          calls.push('stop');
          return closeProtocol(usbIoOn(controllerHandle));
        },
        version: 0x100,
        imageHandle: uefi.imageHandle,
        driverBindingHandle: agentHandle,
      },
      {handle: agentHandle},
    );

    const {handle: controllerHandle} = await uefi.find('UsbIo');
    const mouse = async () => (await uefi.handles()).find(({handle}) => handle === controllerHandle);
    // A build of your own may have a mouse driver.
    await disconnectController({controllerHandle});
    assert.equal((await connectController({controllerHandle})).status, 'EFI_SUCCESS');
    const managed = await mouse();
    assert.deepEqual(managed?.drivers, [
      {handle: agentHandle, name: 'Mouse in TypeScript', protocols: ['UsbIo']},
    ]);
    assert.equal(managed.controllerName, 'Our mouse');

    assert.equal((await disconnectController({controllerHandle})).status, 'EFI_SUCCESS');
    assert.deepEqual((await mouse())?.drivers, []);
    assert.deepEqual(calls, ['start', 'stop']);
  },
);
