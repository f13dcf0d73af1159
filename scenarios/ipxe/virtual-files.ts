// What iPXE has downloaded, as the program that it starts sees it.
import assert from 'node:assert/strict';
import {type Instance, type Rig, scenario, type Vm} from 'efirig';
import {chainProbe, has, startIpxe, tags} from './start.ts';

type File = NonNullable<Awaited<ReturnType<Instance<'SimpleFileSystem'>['openVolume']>>['root']>;

const notes = '0123456789';

async function chained(rig: Rig): Promise<{vm: Vm; device: number; root: File}> {
  const {vm} = await startIpxe(rig);
  await vm.ipxe.load('notes.txt', notes);
  await chainProbe(vm);
  const {uefi} = vm;
  const device = (await (await uefi.on(uefi.imageHandle, 'LoadedImage'))?.deviceHandle()) ?? 0;
  const volume = await (await uefi.on(device, 'SimpleFileSystem'))?.openVolume();
  return {vm, device, root: volume?.root ?? assert.fail("the probe's device has no file system")};
}

async function open(root: File, fileName: string): Promise<File> {
  const {status, newHandle} = await root.open({fileName});
  return newHandle ?? assert.fail(`opening ${fileName} gave ${status}`);
}

scenario('a chained program reads the images as files, and can write none', {tags}, async rig => {
  const {vm, device, root} = await chained(rig);
  const file = await open(root, '\\NOTES.TXT');
  const read = async (bufferSize: number): Promise<string> => String((await file.read({bufferSize})).buffer);
  assert.deepEqual([await read(4), await read(100), await read(100)], ['0123', '456789', '']);
  await file.setPosition({position: 7});
  assert.equal(await read(2), '78');
  await file.setPosition({position: 2n ** 64n - 1n});
  assert.equal((await file.getPosition()).position, notes.length);
  assert.equal((await root.open({fileName: 'absent'})).status, 'EFI_NOT_FOUND');

  const {info} = await file.getFileInfo();
  assert.deepEqual([info?.fileName, info?.fileSize, info?.attribute], ['notes.txt', 10, ['READ_ONLY']]);
  assert.equal((await file.getInfo({bufferSize: 8})).status, 'EFI_BUFFER_TOO_SMALL');
  const {info: volume} = await root.getFileSystemInfo();
  assert.deepEqual([volume?.volumeLabel, volume?.readOnly], ['iPXE', true]);
  // Builds differ in whether the running image is listed.
  const entries = (await root.readDirectory()).entries.filter(({fileName}) => fileName !== 'probe.efi');
  assert.deepEqual(
    entries.map(({fileName, fileSize}) => [fileName, fileSize]),
    [['notes.txt', 10]],
  );

  for (const refused of [
    await root.open({fileName: 'notes.txt', openMode: ['READ', 'WRITE']}),
    await file.write({buffer: Buffer.from('x')}),
    await file.setFileInfo({fileName: 'renamed'}),
  ])
    assert.equal(refused.status, 'EFI_WRITE_PROTECTED');
  assert.equal((await file.delete()).status, 'EFI_WARN_DELETE_FAILURE');
  assert.equal(String((await (await open(root, 'notes.txt')).read()).buffer), notes);

  // The block device is there only because some loaders look for one beside a file system.
  const disk = (await vm.uefi.on(device, 'BlockIo')) ?? assert.fail('no BlockIo');
  assert.equal((await disk.media())?.readOnly, true);
  assert.equal((await disk.readBlocks({lba: 0})).status, 'EFI_NO_MEDIA');
  assert.equal((await disk.writeBlocks({lba: 0, buffer: Buffer.alloc(512)})).status, 'EFI_NO_MEDIA');

  await vm.uefi.continue();
  await vm.ipxe.finish();
  assert.equal(await vm.uefi.on(device, 'SimpleFileSystem'), undefined);
});

// The scenario above is the control case: it opens "name" and "\name".
scenario(
  'a chained program opens .\\name',
  {tags, knownIssue: {ref: 'iPXE 37ea181d8', match: 'it got a directory'}},
  async rig => {
    const file = await open((await chained(rig)).root, '.\\notes.txt');
    assert.ok(!(await file.getFileInfo()).info?.attribute.includes('DIRECTORY'), 'it got a directory');
    assert.equal(String((await file.read()).buffer), notes);
  },
);

// Linux's EFI stub looks for LoadFile2 on this path.
const initrdPath = 'VenMedia(5568E427-68FC-4F3D-AC74-CA555231CC68)';

scenario('the initrd comes by LoadFile2, and as initrd.magic', {tags}, async rig => {
  const lacking = (): never =>
    rig.skip('This iPXE offers no initrd by LoadFile2: give --ipxe with a newer build');
  // A ROM is compressed, so only running it tells.
  if (rig.ipxeKind !== 'rom' && !has(rig.ipxe, 'initrd.magic')) lacking();
  const {vm} = await startIpxe(rig);
  await vm.ipxe.load('base.img', 'an archive');
  await vm.ipxe.load('motd', 'welcome');
  // An image with an argument is wrapped in a cpio header of that name.
  await vm.ipxe.run('imgargs motd /motd');
  await chainProbe(vm);

  const loader =
    (await vm.uefi.all('LoadFile2')).find(({devicePath}) => devicePath === initrdPath) ?? lacking();
  const {status, buffer} = await loader.loadFile();
  assert.equal(status, 'EFI_SUCCESS');
  assert.match(buffer.toString('latin1'), /^an archive\0+070701[\da-f]{104}\/motd\0+welcome\0*$/i);
  const {root} = await (await vm.uefi.find('SimpleFileSystem', {where: 'MAC('})).openVolume();
  const magic = await open(root ?? assert.fail('no root'), 'initrd.magic');
  // It shares its position with LoadFile2, and opening does not rewind it.
  await magic.setPosition({position: 0});
  assert.ok((await magic.read()).buffer.equals(buffer), 'initrd.magic differs from what LoadFile2 gave');
});
