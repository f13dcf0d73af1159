import assert from 'node:assert/strict';
import {fatDisk, scenario, usbKeyboard, usbStorage} from 'efirig';

scenario('the handle database leads from a file system to its root bridge', {tags: ['uefi']}, async rig => {
  const {uefi} = await rig.boot({to: 'probe', devices: [usbStorage({disk: fatDisk()}), usbKeyboard()]});
  const handles = await uefi.handles();
  const dump = await uefi.dump();
  await rig.attach('handles.txt', dump);

  const chain = [];
  const {handle: volume} = await uefi.find('SimpleFileSystem', {where: 'USB('});
  for (let at: number | undefined = volume; at !== undefined; at = chain.at(-1)?.parent) {
    chain.push(handles.find(({handle}) => handle === at) ?? assert.fail(`no handle ${at}`));
  }
  assert.deepEqual(
    chain.map(({drivers}) => drivers.map(({name}) => name.replace(/ Driver.*/, '')).sort()),
    [
      ['FAT File System', 'Generic Disk I/O'],
      ['Generic Disk I/O', 'Partition', 'Usb Mass Storage'],
      ['Usb Bus', 'Usb Xhci'],
      ['PCI Bus'],
    ],
  );
  assert.deepEqual(chain[1]?.children, [volume]);
  assert.match(chain[2]?.controllerName ?? '', /eXtensible Host Controller/);
  assert.match(
    dump,
    /^Devices\n(.*\n)* {14}\[0x\w+\] PciRoot\S+\/HD\(1,GPT.*\n +protocols: .*SimpleFileSystem/,
  );
  assert.equal(dump.match(/^ +\[0x/gm)?.length, handles.length);
});
