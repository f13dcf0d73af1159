// Disks of every shape, on the mass storage device that is written in TypeScript.
import assert from 'node:assert/strict';
import {randomBytes} from 'node:crypto';
import {fatDisk, probeImage, type Rig, scenario, type UsbMassStorageOptions, usbMassStorage} from 'efirig';
import {everyTransport, freedByReset, resettingScenario, transportOf} from './storage-blocks.ts';

const tags = ['usb'];

async function bootsFrom(rig: Rig, options: UsbMassStorageOptions) {
  const disk = fatDisk({files: {'EFI/BOOT/BOOT*.EFI': probeImage()}});
  const vm = await rig.boot({to: 'probe', devices: [usbMassStorage({disk, bootIndex: 0, ...options})]});
  await vm.uefi.continue();
  await vm.serial.expect(/BdsDxe: starting Boot\w+ "UEFI efirig Mass Storage/);
  await vm.uefi.expectChained();
}

scenario('boots from Bulk-Only', {tags, usbController: ['xhci', 'ehci', 'uhci']}, rig => bootsFrom(rig, {}));
scenario('boots from Bulk-Only at super speed', {tags}, rig => bootsFrom(rig, {speed: 'super'}));
scenario('boots from a floppy drive', {tags, variants: {transport: ['cbi', 'cb']}} as const, rig =>
  bootsFrom(rig, {transport: transportOf(rig), speed: 'full'}),
);

scenario('each LUN is a disk of its own, with its own sector size', {tags}, async rig => {
  const disks = ([512, 4096] as const).map(sectorSize =>
    fatDisk({sectorSize, label: `S${sectorSize}`, files: {'from.txt': `sectors of ${sectorSize}`}}),
  );
  const vm = await rig.boot({devices: [usbMassStorage({disks})]});
  const [small, large] = [await vm.shell.volume('S512'), await vm.shell.volume('S4096')];
  assert.match(await vm.shell.run(`map ${large}`), /Unit\(0x1\)/);
  await vm.shell.run(`cp ${small}\\from.txt ${large}\\to.txt`);
  await vm.shell.run(`cp ${large}\\from.txt ${small}\\to.txt`);
  const copies = await Promise.all(disks.map(disk => disk.readFile('to.txt', 'utf8')));
  assert.deepEqual(copies, ['sectors of 4096', 'sectors of 512']);
});

resettingScenario('a write-protected disk is not written', freedByReset, async rig => {
  const disk = fatDisk({partition: 'none', files: {'kept.txt': 'kept'}});
  const device = usbMassStorage({disk, readOnly: true, transport: transportOf(rig)});
  const vm = await rig.boot({to: 'probe', devices: [device]});
  const blockIo = await vm.uefi.find('BlockIo', {where: 'USB('});
  // A SCSI disk is asked beforehand; of a UFI one edk2 learns it from the first write.
  if (rig.variant.transport === 'bulk-only') assert.equal((await blockIo.media())?.readOnly, true);
  assert.equal((await blockIo.writeBlocks({lba: 0, buffer: randomBytes(512)})).status, 'EFI_WRITE_PROTECTED');
  assert.equal((await blockIo.media())?.readOnly, true);
  assert.equal(await disk.readFile('kept.txt', 'utf8'), 'kept');
});

scenario('a change of disk is noticed', everyTransport, async rig => {
  const drive = usbMassStorage({disk: null, transport: transportOf(rig)});
  const vm = await rig.boot({to: 'probe', devices: [drive]});
  const blockIo = await vm.uefi.find('BlockIo', {where: 'USB('});
  const read = () => blockIo.readBlocks({lba: 0, bufferSize: 4096});
  assert.equal((await read()).status, 'EFI_NO_MEDIA');

  for (const [label, megabytes] of [
    ['FIRST', 2],
    ['SECOND', 4],
  ] as const) {
    await drive.insert(fatDisk({label, size: `${megabytes}M`, partition: 'none'}));
    assert.equal((await read()).status, 'EFI_MEDIA_CHANGED');
    assert.equal((await blockIo.media())?.lastBlock, megabytes * 2048 - 1);
    assert.ok((await read()).buffer.includes(label), `The boot sector lacks the label ${label}`);
  }

  drive.eject();
  assert.equal((await read()).status, 'EFI_NO_MEDIA');
  assert.equal((await blockIo.media())?.mediaPresent, false);
});
