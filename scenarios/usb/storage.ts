import assert from 'node:assert/strict';
import {fatDisk, probeImage, scenario, usbHub, usbStorage} from 'efirig';

const everyController = {usbController: ['xhci', 'ehci', 'uhci'], tags: ['usb']} as const;

scenario('boots from a stick', everyController, async rig => {
  const disk = fatDisk({files: {'EFI/BOOT/BOOT*.EFI': probeImage()}});
  const vm = await rig.boot({to: 'power-on', devices: [usbStorage({disk, bootIndex: 0})]});
  await vm.serial.expect(/BdsDxe: starting Boot\w+ "UEFI QEMU QEMU USB HARDDRIVE/);
  await vm.uefi.expectChained();
});

scenario('a stick plugged in later is readable, and gone once unplugged', everyController, async rig => {
  const vm = await rig.boot();
  const stick = usbStorage({disk: fatDisk({label: 'STICK', files: {'hello.txt': 'hi there'}})});
  await vm.plug(stick);
  const volume = await vm.shell.volume('STICK');
  assert.match(await vm.shell.run(`type ${volume}\\hello.txt`), /hi there/);

  await vm.unplug(stick);
  await vm.waitFor('the stick to leave the map', () => vm.shell.run('map -r', {status: 'any'}), {
    until: map => !map.includes('USB('),
  });
  await vm.shell.run(`type ${volume}\\hello.txt`, {status: 'EFI_NOT_FOUND'});
});

scenario('what the guest writes can be read on the host', {tags: ['usb']}, async rig => {
  const disk = fatDisk({label: 'STICK', files: {'old.txt': 'from the host'}});
  const vm = await rig.boot({devices: [usbStorage({disk})]});
  const volume = await vm.shell.volume('STICK');
  await vm.shell.run(`mkdir "${volume}\\A long folder name"`);
  await vm.shell.run(`echo from the guest >a "${volume}\\A long folder name\\new.txt"`);
  await vm.shell.run(`mv ${volume}\\old.txt ${volume}\\moved.txt`);
  assert.equal(await disk.readFile('A long folder name/new.txt', 'utf8'), 'from the guest\r\n');
  assert.equal(await disk.readFile('moved.txt', 'utf8'), 'from the host');
});

scenario('sticks behind a hub are found, at power-on and later', {tags: ['usb']}, async rig => {
  const hub = usbHub({devices: [usbStorage({disk: fatDisk({label: 'EARLY'})})]});
  const vm = await rig.boot({devices: [hub]});
  await vm.plug(usbStorage({disk: fatDisk({label: 'LATE'})}), {hub});
  for (const label of ['EARLY', 'LATE']) {
    const volume = await vm.shell.volume(label);
    assert.match(await vm.shell.run(`map ${volume}`), /USB\(0x\w+,0x0\)\/USB\(0x\w+,0x0\)\/HD/);
  }
});
