import assert from 'node:assert/strict';
import {fatDisk, scenario, usbKeyboard, usbStorage} from 'efirig';

const options = {to: 'probe', tags: ['uefi']} as const;

scenario('a disk, a key and 400 s of firmware time', options, async rig => {
  const devices = [usbStorage({disk: fatDisk()}), usbKeyboard()];
  const vm = await rig.boot({to: 'probe', devices});
  const [disk] = await vm.uefi.all('BlockIo');
  assert.ok(disk);
  assert.match(disk.devicePath, /USB\(\w+,\w+\)$/);
  const {status, buffer} = await disk.readBlocks({lba: 0, bufferSize: 512});
  assert.deepEqual([status, buffer.readUInt16LE(510)], ['EFI_SUCCESS', 0xaa55]);

  await vm.keyboard.type('a');
  await vm.uefi.bootServices.waitForEvent({event: [await vm.uefi.conIn.waitForKey()]});
  const {key} = await vm.uefi.conIn.readKeyStroke();
  assert.deepEqual(key, {scanCode: 0, unicodeChar: 'a'});

  await vm.uefi.clock.freeze();
  const {event} = await vm.uefi.bootServices.createEvent({type: 'EVT_TIMER'});
  await vm.uefi.bootServices.setTimer({event, type: 'TimerRelative', triggerTime: 401 * 10_000_000});
  await vm.uefi.clock.advance(400_000);
  assert.equal((await vm.uefi.bootServices.checkEvent({event})).status, 'EFI_NOT_READY');
  await vm.uefi.clock.advance(2000);
  assert.equal((await vm.uefi.bootServices.checkEvent({event})).status, 'EFI_SUCCESS');
});

scenario('only a non-volatile variable outlasts a reset', options, async rig => {
  const vm = await rig.boot();
  const {getVariable, setVariable} = vm.uefi.runtimeServices;
  const vendorGuid = '5f0c1d3e-8f0a-4c53-9d1e-2b7a6c0d4e12';
  const [kept, lost] = [
    {variableName: 'Kept', vendorGuid},
    {variableName: 'Lost', vendorGuid},
  ];
  await setVariable({...kept, data: Buffer.from('one')});
  await setVariable({
    ...kept,
    attributes: ['NON_VOLATILE', 'BOOTSERVICE_ACCESS', 'RUNTIME_ACCESS', 'APPEND_WRITE'],
    data: Buffer.from(' two'),
  });
  await setVariable({...lost, attributes: 'BOOTSERVICE_ACCESS', data: Buffer.from('x')});
  assert.deepEqual((await getVariable(lost)).attributes, ['BOOTSERVICE_ACCESS']);

  await vm.reset({to: 'early'});
  assert.equal(String((await getVariable(kept)).data), 'one two');
  assert.equal((await getVariable(lost)).status, 'EFI_NOT_FOUND');
  await setVariable(kept);
  assert.equal((await getVariable(kept)).status, 'EFI_NOT_FOUND');
});
