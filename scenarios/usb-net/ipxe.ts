// iPXE's own USB stack and network drivers, in builds that have them.
import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import {fatDisk, network, type Rig, scenario, type UsbAdapter, type Vm, virtioBlk} from 'efirig';
import {adapters, type Kind, kinds} from './adapters.ts';

const driverNames = {rndis: 'cdc-acm', ecm: 'cdc-ecm', ncm: 'cdc-ncm'};
const options = {tags: ['usb', 'network', 'ipxe'], variants: {kind: kinds}};

async function start(rig: Rig): Promise<{vm: Vm; adapter: UsbAdapter}> {
  const kind = rig.variant.kind as Kind;
  if (!readFileSync(rig.ipxe).includes(driverNames[kind]))
    rig.skip(
      `This iPXE has no ${driverNames[kind]} driver: give --ipxe with a bin-x86_64-efi/ipxe.efi that has`,
    );
  const lan = network({files: {'script.ipxe': `#!ipxe\n${'# filler\n'.repeat(5000)}echo The script ran\n`}});
  const adapter = adapters[kind]({network: lan});
  const files = {'EFI/BOOT/BOOT*.EFI': {from: rig.ipxe}, 'EFI/BOOT/autoexec.ipxe': '#!ipxe\nshell\n'};
  const vm = await rig.boot({
    to: 'power-on',
    devices: [virtioBlk({disk: fatDisk({files}), bootIndex: 0}), adapter],
  });
  await vm.serial.expect('iPXE> ');
  await run(vm, 'ifstat', new RegExp(`using ${driverNames[kind]}`));
  return {vm, adapter};
}

async function run({serial}: Vm, command: string, output: RegExp): Promise<void> {
  await serial.send(`${command}\r`);
  await serial.expect(output, {without: 'iPXE> '});
  await serial.expect('iPXE> ');
}

const download = (vm: Vm): Promise<void> =>
  run(vm, 'dhcp && chain tftp://192.0.2.1/script.ipxe', /The script ran/);

scenario(
  'iPXE downloads, also after an empty and a failed interrupt transfer and an unplug',
  options,
  async rig => {
    const {vm, adapter} = await start(rig);
    await download(vm);

    adapter.failInterrupt('empty');
    await adapter.expectTransfer({type: 'interrupt', length: 0, outcome: 'ok'});
    adapter.failInterrupt('error');
    await adapter.expectTransfer({type: 'interrupt', outcome: 'error'});
    await download(vm);

    await vm.unplug(adapter);
    await vm.plug(adapter);
    await adapter.expectTransfer({name: 'SET_CONFIGURATION'});
    await download(vm);
  },
);

scenario('iPXE clears a stalled endpoint', options, async rig => {
  const {vm, adapter} = await start(rig);
  const stall = adapter.fault({when: {type: 'bulk', direction: 'out'}, action: 'stall'});
  await download(vm);
  assert.equal(stall.count, 1);
  await adapter.expectTransfer({type: 'bulk', outcome: 'stall'});
  await adapter.expectTransfer({name: 'CLEAR_FEATURE', index: 0x02});
});
