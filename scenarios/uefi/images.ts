import assert from 'node:assert/strict';
import {efi, network, probeImage, scenario, virtioNet} from 'efirig';
import {pxeModules} from '../network/modules.ts';

const options = {to: 'probe', tags: ['uefi']} as const;

scenario("LoadFile2 gives the image in a PCI device's ROM", options, async rig => {
  const {uefi} = await rig.boot();
  const image = (await uefi.on(uefi.imageHandle, 'LoadedImage')) ?? assert.fail('no LoadedImage');
  assert.equal(await image.imageCodeType(), 'EfiBootServicesCode');
  const rom = (await uefi.on(await image.deviceHandle(), 'LoadFile2')) ?? assert.fail('no LoadFile2');
  const {status, buffer} = await rom.loadFile({filePath: await image.filePath()});
  assert.equal(status, 'EFI_SUCCESS');
  // The probe's code lies at the same offset in its file and in memory.
  assert.deepEqual(
    buffer.subarray(4096, 4352),
    await uefi.memory.read((await image.imageBase()) + 4096, 256),
  );
});

scenario('LoadImage takes an image from a LoadFile that is written in TypeScript', options, async rig => {
  const {uefi} = await rig.boot();
  const device = 'VenMedia(5F0C1D3E-8F0A-4C53-9D1E-2B7A6C0D4E14)';
  const {handle} = await uefi.install('LoadFile', {
    loadFile: ({filePath}) => (filePath === '\\app.efi' ? {buffer: probeImage()} : 'EFI_NOT_FOUND'),
  });
  const path = await uefi.memory.read(
    (await uefi.memory.allocate(efi.DEVICE_PATH, device)).address,
    efi.POINTER,
  );
  await uefi.bootServices.installProtocolInterface({handle, protocol: 'DevicePath', interface: path});

  assert.equal(
    (await uefi.bootServices.loadImage({devicePath: `${device}/\\other.efi`})).status,
    'EFI_NOT_FOUND',
  );
  const {imageHandle} = await uefi.bootServices.loadImage({devicePath: `${device}/\\app.efi`});
  assert.equal(await (await uefi.on(imageHandle, 'LoadedImage'))?.deviceHandle(), handle);
});

scenario(
  'the probe runs under iPXE, and hands control back',
  {tags: ['uefi', 'ipxe', 'network'], needs: pxeModules},
  async rig => {
    const script = '#!ipxe\nimgfetch notes.txt\nchain probe.efi one two\necho back in iPXE\nshell\n';
    const lan = network({
      bootFile: 'ipxe.efi',
      ipxeBootFile: 'boot.ipxe',
      files: {
        'ipxe.efi': {from: rig.ipxe},
        'boot.ipxe': script,
        'probe.efi': probeImage(),
        'notes.txt': 'fetched',
      },
    });
    const {uefi, serial} = await rig.boot({
      to: 'power-on',
      devices: [virtioNet({network: lan, bootIndex: 0})],
    });
    await uefi.expectChained();
    const image = (await uefi.on(uefi.imageHandle, 'LoadedImage')) ?? assert.fail('no LoadedImage');
    const commandLine = await uefi.memory.read(await image.loadOptions(), await image.loadOptionsSize());
    assert.match(commandLine.toString('utf16le'), /^probe\.efi one two/);

    // iPXE offers what it has fetched as a file system.
    const volume = await (await uefi.on(await image.deviceHandle(), 'SimpleFileSystem'))?.openVolume();
    const opened = await volume?.root?.open({fileName: 'notes.txt'});
    assert.equal((await opened?.newHandle?.read())?.buffer.toString(), 'fetched');
    await opened?.newHandle?.close();
    await rig.attach('handles.txt', await uefi.dump());

    await uefi.continue();
    await serial.expect('back in iPXE');
  },
);
