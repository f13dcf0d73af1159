import assert from 'node:assert/strict';
import {efi, fatDisk, scenario, type Uefi, usbStorage} from 'efirig';

const options = {to: 'probe', tags: ['uefi']} as const;
const create = ['READ', 'WRITE', 'CREATE'] as const;

async function rootOf(uefi: Uefi, where: string) {
  const {status, root} = await (await uefi.find('SimpleFileSystem', {where})).openVolume();
  return root ?? assert.fail(`OpenVolume() gave ${status}`);
}

type Folder = Awaited<ReturnType<typeof rootOf>>;

async function open(folder: Folder, input: Parameters<Folder['open']>[0]) {
  const {status, newHandle} = await folder.open(input);
  return newHandle ?? assert.fail(`Open() of ${input.fileName} gave ${status}`);
}

scenario('files are listed and read', options, async rig => {
  const vm = await rig.boot();
  const files = {'docs/Größe und Länge.txt': 'hello, world', 'docs/empty/': ''};
  await vm.plug(usbStorage({disk: fatDisk({label: 'STICK', files})}));
  const root = await rootOf(vm.uefi, 'USB(');
  assert.equal((await root.getFileSystemInfo()).info?.volumeLabel, 'STICK');
  assert.equal((await root.open({fileName: 'absent'})).status, 'EFI_NOT_FOUND');

  const docs = await open(root, {fileName: 'docs'});
  const {entries} = await docs.readDirectory();
  assert.deepEqual(
    entries.map(({fileName, attribute}) => fileName + (attribute.includes('DIRECTORY') ? '/' : '')).sort(),
    ['../', './', 'Größe und Länge.txt', 'empty/'],
  );

  const file = await open(docs, {fileName: 'Größe und Länge.txt'});
  assert.equal((await file.getFileInfo()).info?.fileSize, 12);
  assert.equal(String((await file.read({bufferSize: 7})).buffer), 'hello, ');
  assert.equal(String((await file.read()).buffer), 'world');
  assert.equal((await file.read()).bufferSize, 0);
  assert.equal((await file.write({buffer: Buffer.from('x')})).status, 'EFI_ACCESS_DENIED');
});

scenario('files are written, renamed, cut short and deleted', options, async rig => {
  const vm = await rig.boot();
  const disk = fatDisk({files: {'old.txt': 'old'}});
  await vm.plug(usbStorage({disk}));
  const root = await rootOf(vm.uefi, 'USB(');
  const folder = await open(root, {fileName: 'logs', openMode: create, attributes: 'DIRECTORY'});
  const file = await open(folder, {fileName: 'draft', openMode: create});
  const buffer = Buffer.from(Uint32Array.from({length: 50_000}, (_, index) => index).buffer);
  assert.deepEqual(await file.write({buffer}), {status: 'EFI_SUCCESS', bufferSize: buffer.length});
  assert.equal(
    (await file.setFileInfo({fileName: 'A final name.bin', fileSize: 150_001})).status,
    'EFI_SUCCESS',
  );
  await file.close();
  await (await open(root, {fileName: 'old.txt', openMode: ['READ', 'WRITE']})).delete();
  await root.setFileSystemInfo({volumeLabel: 'RENAMED'});
  await root.flush();

  const {buffer: label} = await root.getInfo({informationType: 'FileSystemVolumeLabel'});
  assert.equal(label.toString('utf16le'), 'RENAMED\0');
  assert.deepEqual(
    (await disk.list()).map(({path}) => path),
    ['logs', 'logs/A final name.bin'],
  );
  assert.ok((await disk.readFile('logs/A final name.bin')).equals(buffer.subarray(0, 150_001)));
});

scenario("edk2's drivers mount a BlockIo that is written in TypeScript", options, async rig => {
  const vm = await rig.boot();
  const {uefi} = vm;
  const [size, blockSize] = [2 ** 21, 512];
  const stick = usbStorage({disk: fatDisk({size, partition: 'mbr', files: {'hello.txt': 'from RAM'}})});
  await vm.plug(stick);
  const {buffer: image} = await (await uefi.find('BlockIo', {where: /USB\([^/]*$/})).readBlocks({
    lba: 0,
    bufferSize: size,
  });
  await vm.unplug(stick);

  const {handle} = await uefi.install('BlockIo', {
    revision: 0x10000,
    media: {mediaPresent: true, blockSize, lastBlock: size / blockSize - 1},
    readBlocks: ({lba, bufferSize}) => ({
      buffer: image.subarray(lba * blockSize, lba * blockSize + bufferSize),
    }),
    writeBlocks: ({lba, buffer}) => image.set(buffer, lba * blockSize),
    flushBlocks: () => 'EFI_SUCCESS',
  });
  const pointer = await uefi.memory.allocate(efi.DEVICE_PATH, 'VenHw(5F0C1D3E-8F0A-4C53-9D1E-2B7A6C0D4E13)');
  const path = await uefi.memory.read(pointer.address, efi.POINTER);
  await uefi.bootServices.installProtocolInterface({handle, protocol: 'DevicePath', interface: path});
  await uefi.bootServices.connectController({controllerHandle: handle, recursive: true});

  const root = await rootOf(uefi, '2B7A6C0D4E13)/HD(1,MBR');
  assert.equal(String((await (await open(root, {fileName: 'hello.txt'})).read()).buffer), 'from RAM');
  const file = await open(root, {fileName: 'new.txt', openMode: create});
  await file.write({buffer: Buffer.from('written through FAT')});
  await file.close();
  assert.ok(image.includes('written through FAT'));
});
