import {readdirSync} from 'node:fs';
import test from 'ava';
import {InputError} from '../base/errors.ts';
import {fatDisk} from '../devices/disk.ts';
import {usbStorage} from '../devices/storage.ts';
import {vendorGuid} from '../nvram/testing/stores.ts';
import {probeImage} from '../uefi/probe/programs.ts';
import {boot} from '../vm/boot.ts';
import {booted, folder, ovmf} from '../vm/testing/machines.ts';

const read = async ({uefi}, variableName: string, guid?: string) => {
  const {status, data} = await uefi.runtimeServices.getVariable({variableName, vendorGuid: guid});
  return status === 'EFI_SUCCESS' ? data : undefined;
};

test.serial('machines with different NVRAM share one checkpoint, and see only their own', async t => {
  const cacheDir = folder(t);
  for (const [name, other, timeout] of [
    ['A', 'B', 1],
    ['B', 'A', 0],
  ] as const) {
    const variables = [{name, vendorGuid, data: {utf16: name}}];
    const nvram = {variables, timeout, boot: [{devicePath: 'PciRoot(0)', description: name}]};
    const vm = await booted(t, {to: 'early', cacheDir, nvram});
    await vm.uefi.continue({to: 'probe'});
    t.deepEqual(await read(vm, name, vendorGuid), Buffer.from(`${name}\0`, 'utf16le'));
    t.is(await read(vm, other, vendorGuid), undefined);
    t.deepEqual(await read(vm, 'Timeout'), Buffer.of(timeout, 0));
    t.like((await vm.nvram()).bootOptions[0], {name: 'Boot1000', description: name, active: true});
    await vm.stop();
  }
  t.is(readdirSync(cacheDir).length, 1);
});

test.serial('a store is carried over to another machine, and boots it', async t => {
  const device = usbStorage({disk: fatDisk({files: {'a.efi': probeImage()}})});
  const nvram = {boot: [{device, file: 'a.efi', optionalData: 'quiet'}]};
  const first = await booted(t, {to: 'early', devices: [device], nvram});
  await first.uefi.runtimeServices.setVariable({variableName: 'Kept', vendorGuid, data: Buffer.from('1')});
  await first.powerOff();
  const from = await first.nvram();

  const variables = [{name: 'Added', vendorGuid, data: '2'}];
  const second = await booted(t, {to: 'power-on', devices: [device], nvram: {from, variables}});
  await second.uefi.expectChained();
  t.is(`${await read(second, 'Kept', vendorGuid)}${await read(second, 'Added', vendorGuid)}`, '12');
  const image = await second.uefi.on(second.uefi.imageHandle, 'LoadedImage');
  t.is(
    String(await second.uefi.memory.read(await image.loadOptions(), await image.loadOptionsSize())),
    'quiet',
  );
  t.is(from.get('Added', vendorGuid), undefined);
  await t.throwsAsync(boot({firmware: ovmf('CODE'), nvram: from}), {message: /540672 bytes .* 131072/});
});

test.serial('what cannot be meant is refused with its cause', async t => {
  const device = usbStorage({disk: fatDisk({partition: 'none'})});
  const variable = rest => ({variables: [{name: 'V', vendorGuid, data: 'x', ...rest}]});
  for (const [nvram, message] of [
    [{boot: [{}]}, /needs a "device"/],
    [{boot: [{file: 'a', uri: 'b'}]}, /"file" or "uri"/],
    [{boot: [{device: usbStorage({disk: fatDisk()})}]}, /not among/],
    [{boot: [{device, form: 'hard-drive'}]}, /no partition table/],
    [{boot: [{device, uri: ''}]}, /no NIC/],
    [{boot: [{device, next: true}]}, /takes BootNext for itself/],
    [{boot: [1, 1].map(number => ({device, number}))}, /Boot0001 is declared twice/],
    [variable({data: {from: 'missing.bin'}}), /cannot read missing.bin/],
    [variable({attributes: 6, atPowerOn: true}), /V is volatile/],
    [variable({data: Buffer.alloc(300_000)}), /full.* room for 262044/],
    [variable({data: Buffer.alloc(100_000)}), /refuses V of 100000 bytes \(EFI_INVALID_PARAMETER\)/],
  ]) {
    await t.throwsAsync(booted(t, {devices: [device], nvram}), {instanceOf: InputError, message});
  }
});
