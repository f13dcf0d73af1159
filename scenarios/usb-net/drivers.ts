// A USB network driver under edk2's network stack: one in the firmware, or given with --driver.
import assert from 'node:assert/strict';
import {type Network, network, type Rig, scenario, type UsbAdapter, type Vm} from 'efirig';
import {expectDriver} from './adapter-driver.ts';
import {adapters, type Kind, kinds} from './adapters.ts';

const mac = '52:54:00:ab:cd:ef';
const onAdapter = /USB\(.*MAC\(525400ABCDEF/i;
const bootFile = Buffer.from(Array.from({length: 20_000}, (_, index) => index % 251));

const options = {
  policy: 'connect-all',
  tags: ['usb', 'network', 'driver'],
  needs: ['Ip4Dxe', 'UefiPxeBcDxe'],
  variants: {kind: kinds},
} as const;

interface Bench {
  vm: Vm;
  lan: Network;
  adapter: UsbAdapter;
}

async function start(rig: Rig, {isLenient = true} = {}): Promise<Bench> {
  const kind = rig.variant.kind as Kind;
  const lan = network({bootFile: 'boot.efi', files: {'boot.efi': bootFile}});
  const adapter = adapters[kind]({
    network: lan,
    mac,
    packetFilter: isLenient ? ['directed', 'broadcast'] : undefined,
  });
  const vm = await rig.boot({to: 'probe', devices: [adapter]});
  await expectDriver(rig, vm.uefi, kind);
  return {vm, lan, adapter};
}

async function snpHandle({uefi}: Vm): Promise<number | undefined> {
  const handles = await uefi.handles();
  return handles.find(
    ({protocols, devicePath}) => protocols.includes('SimpleNetwork') && onAdapter.test(devicePath),
  )?.handle;
}

/** DHCP, ARP and TFTP, by the firmware's PXE client. */
async function download({vm}: Bench): Promise<void> {
  const pxe = await vm.uefi.find('LoadFile', {
    where: path => onAdapter.test(path.devicePath) && /IPv4\([^/]*$/.test(path.devicePath),
  });
  const {status, buffer} = await pxe.loadFile({bootPolicy: true});
  assert.equal(status, 'EFI_SUCCESS', `PXE gave ${status}`);
  assert.ok(buffer?.equals(bootFile), 'the boot file arrives intact');
}

scenario('SNP appears on the adapter, and PXE downloads a file', options, async rig => {
  const bench = await start(rig);
  assert.ok(await snpHandle(bench.vm), 'SNP is on the adapter');
  await download(bench);
});

// An RNDIS device gives the host no frame before that. The other scenarios use one that does.
scenario(
  'the driver sets a packet filter',
  {
    ...options,
    variants: {kind: ['rndis']},
    knownIssue: {
      ref: 'edk2: SetUsbRndisPacketFilter() in UsbRndisFunction.c sends nothing',
      match: 'the packet filter is [] at the first DHCP request',
    },
  },
  async rig => {
    const {vm, lan, adapter} = await start(rig, {isLenient: false});
    await vm.uefi.continue();
    await lan.expectRequest({protocol: 'dhcp'});
    const filter = adapter.packetFilter;
    assert.ok(
      filter.includes('directed') || filter.includes('promiscuous'),
      `the packet filter is [${filter}] at the first DHCP request`,
    );
  },
);

scenario('the driver survives an empty and a failed interrupt transfer', options, async rig => {
  const bench = await start(rig);
  const {vm, adapter} = bench;
  adapter.failInterrupt('empty');
  adapter.failInterrupt('error');
  // An RNDIS driver may look at that endpoint only after a command, so SNP is made to start again.
  const controllerHandle = await snpHandle(vm);
  assert.ok(controllerHandle, 'SNP is on the adapter');
  await vm.uefi.bootServices.disconnectController({controllerHandle});
  await vm.uefi.bootServices.connectController({controllerHandle, recursive: true});
  await adapter.expectTransfer({type: 'interrupt', length: 0, outcome: 'ok'});
  await adapter.expectTransfer({type: 'interrupt', outcome: 'error'});
  await download(bench);
});

const neverCleared = {
  ref: 'edk2: the UsbNetwork drivers never clear a halt, and XhcTransfer() asserts if a stall meets their 1 ms time-out',
  match: /stalled \d+ times, and its halt was never cleared|ASSERT Xhci\.c\(\d+\): Status == /,
};

scenario('the driver clears a stalled endpoint', {...options, knownIssue: neverCleared}, async rig => {
  const {vm, lan, adapter} = await start(rig);
  adapter.fault({when: {type: 'bulk', direction: 'out'}, action: 'stall'});
  await vm.uefi.continue();
  await adapter.expectTransfer({type: 'bulk', outcome: 'stall'});
  // The endpoint stays halted until the host clears it. A guest that had just given up misses one stall.
  for (let stalls = 1; ; stalls++) {
    assert.ok(stalls < 3, `the endpoint stalled ${stalls} times, and its halt was never cleared`);
    const {outcome} = await adapter.expectTransfer(
      each => each.direction === 'out' && each.type === 'bulk' && each.outcome !== 'cancelled',
    );
    if (outcome === 'ok') break;
  }
  await lan.expectRequest({protocol: 'tftp'});
});

scenario('the driver survives an unplug, and takes the adapter again', options, async rig => {
  const bench = await start(rig);
  const {vm, adapter} = bench;
  await download(bench);
  await vm.unplug(adapter);
  await vm.waitFor('SNP to leave the adapter', () => snpHandle(vm), {until: handle => handle === undefined});
  await vm.plug(adapter);
  await download(bench);
});
